-- Cutting jobs into batches, and seeing each through to its end.
--
-- A job is in exactly one place: unsent, in one open batch, or counted. A batch is known by a
-- ticket, and gets a new one whenever it is sent again. Only the holder of a valid ticket may
-- record, so a message that comes twice or late changes nothing.

local BATCH_SECONDS = 0.5       -- A task costs milliseconds, which this keeps to about 1%.
local LEAST_BATCH_SECONDS = 0.02
local MOST_JOBS = 4000
local LEAST_QUEUED = 8
local MOST_REASONS = 20
-- A job is given up after 3 deaths of its process, or 9 of its whole worker, which more often
-- has another cause.
local CRASH, SILENCE, MOST_STRIKES = 3, 1, 9
-- The fault may be the worker's, so a job must fail on this many, if there are as many.
local MOST_WORKERS = 3

-- The time in microseconds, made unique. A server that lost its last writes repeats none.
local function new_ticket(queue)
  local last = tonumber(redis.call('HGET', queue.campaign.state, 'ticket')) or 0
  local ticket = string.format('%.0f', math.max(clock[1] * 1e6 + clock[2], last + 1))
  redis.call('HSET', queue.campaign.state, 'ticket', ticket)
  return ticket
end

-- A task message of Celery's protocol 2. It is queued here, not by a producer, so that a batch
-- and its message come into being in one step.
local function message(queue, ticket, queue_name)
  local id = queue.id .. '-' .. ticket
  return cjson.encode({
    body = cjson.encode({{queue.id, queue.algorithm, ticket}, {}, {}}),
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = {lang = 'py', task = 'tspmp.run_batch', id = id, ticket = ticket},
    properties = {
      delivery_tag = id,
      delivery_info = {exchange = '', routing_key = queue_name},
    },
  })
end

local function find(queue, ticket)
  local batch = redis.call('HGET', queue.batches, ticket)
  return batch and cjson.decode(batch)
end

local function save(queue, ticket, batch)
  redis.call('HSET', queue.batches, ticket, cjson.encode(batch))
end

-- A batch goes to the campaign's queue, unless it is addressed `to` one worker.
local function queue_name_of(queue, batch)
  return batch.to and direct_queue_name(batch.to) or queue.name
end

local function send(queue, batch)
  local ticket = new_ticket(queue)
  batch.holder, batch.claim, batch.expires = nil, nil, nil
  save(queue, ticket, batch)
  redis.call('SADD', BACKLOG, queue.id .. ticket)
  local queue_name = queue_name_of(queue, batch)
  redis.call('LPUSH', PREFIX .. queue_name, message(queue, ticket, queue_name))
end

local function close(queue, ticket)
  redis.call('HDEL', queue.batches, ticket)
  redis.call('SREM', BACKLOG, queue.id .. ticket)
end

local function add_unsent(queue, first, stop, push)
  redis.call(push, queue.unsent, cjson.encode({first, stop}))
  redis.call('HINCRBY', queue.state, 'unsent', stop - first)
end

-- Batches shrink towards the end of the work, so that all workers finish together.
local function batch_size(queue, running)
  local state = redis.call('HMGET', queue.state, 'pace', 'unsent')
  local pace, share = math.max(tonumber(state[1]), 1e-6), state[2] / (2 * math.max(running, 2))
  local seconds = math.min(BATCH_SECONDS, math.max(LEAST_BATCH_SECONDS, share * pace))
  return math.max(1, math.min(MOST_JOBS, math.floor(seconds / pace)))
end

-- Keep as many batches queued as are running. The queue stays short at any campaign size.
local function top_up(queue)
  local open, queued = redis.call('HLEN', queue.batches), redis.call('LLEN', queue.messages)
  while open == 0 or queued < math.max(LEAST_QUEUED, open - queued) do
    local range = redis.call('LPOP', queue.unsent)
    if not range then break end
    local first, stop = unpack(cjson.decode(range))
    local cut = math.min(stop, first + batch_size(queue, open - queued))
    redis.call('HINCRBY', queue.state, 'unsent', first - stop)
    if cut < stop then add_unsent(queue, cut, stop, 'LPUSH') end
    send(queue, {first = first, stop = cut, blame = 0, careful = false})
    open, queued = open + 1, queued + 1
  end
  if open == 0 then
    redis.call('HDEL', OFFERS, queue.name)
    redis.call('UNLINK', queue.messages)
  end
end

local function open_queue(queue)
  redis.call('HSET', OFFERS, queue.name, redis.call('HGET', queue.state, 'offer'))
  top_up(queue)
end

local function clear_queue(queue)
  for _, ticket in ipairs(redis.call('HKEYS', queue.batches)) do close(queue, ticket) end
  redis.call('UNLINK', queue.unsent, queue.messages)
  redis.call('HDEL', queue.state, 'unsent')
  redis.call('HDEL', OFFERS, queue.name)
end

local function count_failure(queue, reason, jobs, example)
  local failures = queue.campaign.failures
  redis.call('HINCRBY', queue.campaign.state, 'failed', jobs)
  local known = redis.call('HGET', failures, reason)
  if known or redis.call('HLEN', failures) < MOST_REASONS then
    local failure = known and cjson.decode(known) or {jobs = 0, example = example}
    failure.jobs = failure.jobs + jobs
    redis.call('HSET', failures, reason, cjson.encode(failure))
  end
end

-- The first of `others` on which the batch's jobs have not failed yet, unless they have failed on
-- enough workers. Also returns the set of those that they have failed on, `worker` included.
local function next_worker(batch, worker, others)
  local failed_on, count = {[worker] = true}, 0
  for earlier in pairs(batch.failed_on or {}) do failed_on[earlier] = true end
  for _ in pairs(failed_on) do count = count + 1 end
  for _, other in ipairs(count < MOST_WORKERS and others or {}) do
    if not failed_on[other] then return other, failed_on end
  end
end

-- After a loss a batch is careful: it records job by job, so the next loss is its first job's.
-- Returns whether that job was passed on to one of `others`.
local function send_again(queue, ticket, batch, blame, reason, others)
  close(queue, ticket)
  if blame > 0 then
    if batch.careful or batch.stop - batch.first == 1 then batch.blame = batch.blame + blame end
    batch.careful = true
  end
  local to, failed_on
  if batch.blame >= MOST_STRIKES then
    to, failed_on = next_worker(batch, batch.holder, others)
    if to then
      send(queue, {first = batch.first, stop = batch.first + 1, blame = MOST_STRIKES - CRASH,
        careful = true, to = to, failed_on = failed_on})
    else
      count_failure(queue, reason, 1, batch.job or ('job ' .. batch.first))
    end
    batch.first, batch.blame, batch.job = batch.first + 1, 0, nil
  end
  batch.to = nil
  if batch.first < batch.stop then send(queue, batch) end
  top_up(queue)
  return to ~= nil
end

-- Tickets rise along a queue, so a batch with a lower one than this has left it.
local function oldest_queued(queue_name)
  local read, oldest = pcall(function()
    return tonumber(cjson.decode(redis.call('LINDEX', PREFIX .. queue_name, -1)).headers.ticket)
  end)
  return read and oldest or math.huge
end

local function has_gone(worker)
  local heartbeat = redis.call('HGET', WORKERS, worker)
  return not (heartbeat and is_alive(cjson.decode(heartbeat)))
end

-- Send again what a silent worker holds or was sent, what `leaver` holds, and what was delivered
-- to a worker that did not claim it within `patience` seconds.
local function recover(queue, patience, leaver)
  local oldest = {}
  for ticket, text in pairs(hash(queue.batches)) do
    local batch = cjson.decode(text)
    if not batch.holder then
      local queue_name = queue_name_of(queue, batch)
      oldest[queue_name] = oldest[queue_name] or oldest_queued(queue_name)
      local lost = tonumber(ticket) < oldest[queue_name] and ticket / 1e6 + patience <= now
      if lost or batch.to and has_gone(batch.to) then send_again(queue, ticket, batch, 0) end
    elseif batch.holder == leaver then
      send_again(queue, ticket, batch, 0)
    elseif not leaver and batch.expires < now then
      send_again(queue, ticket, batch, SILENCE, 'every worker that ran it fell silent')
    end
  end
end

local function held(a)
  local queue = queue_of(a.id, a.algorithm)
  local batch = find(queue, a.ticket)
  return queue, batch and batch.holder == a.worker and batch
end

-- `a.claim` is unique to the attempt, so that it can be repeated if its reply is lost.
function operations.claim(a)
  local queue = queue_of(a.id, a.algorithm)
  local batch = find(queue, a.ticket)
  if not batch or batch.holder and batch.claim ~= a.claim then return false end
  batch.holder, batch.claim, batch.expires = a.worker, a.claim, now + a.lease
  save(queue, a.ticket, batch)
  top_up(queue)
  local versions = queue.campaign.versions
  local known = redis.call('LPOS', versions, a.version)
  return cjson.encode({
    first = batch.first,
    stop = batch.stop,
    careful = batch.careful,
    failed_before = batch.failed_on ~= nil,
    manifest_digest = redis.call('HGET', queue.campaign.state, 'edition'),
    version = known and known + 1 or redis.call('RPUSH', versions, a.version),
  })
end

-- Name the job that is about to run, for the day that it has to be given up.
function operations.announce(a)
  local queue, batch = held(a)
  if batch then
    batch.job = a.job
    save(queue, a.ticket, batch)
  end
end

-- Count the batch's jobs up to `a.stop`. Unless the holder goes on, the rest is cut anew.
-- The ranges of jobs that `a.failed` are passed on to one of `a.others`, or else given up.
function operations.record(a)
  local queue, batch = held(a)
  if not batch or batch.first ~= a.first then return false end
  write_runs(a.id, a.places, a.curves)
  redis.call('HINCRBY', queue.campaign.state, 'done', a.done)
  local to, failed_on = next_worker(batch, a.worker, a.others)
  if to then
    for _, range in ipairs(a.failed) do
      send(queue, {first = range[1], stop = range[2], blame = 0, careful = false, to = to,
        failed_on = failed_on})
    end
  else
    for _, failure in ipairs(a.failures) do count_failure(queue, unpack(failure)) end
  end
  if a.done > 0 then redis.call('HSET', queue.state, 'pace', a.pace) end
  if a.going_on then
    batch.first, batch.blame, batch.job = a.stop, 0, nil
    save(queue, a.ticket, batch)
  else
    close(queue, a.ticket)
    if a.stop < batch.stop then add_unsent(queue, a.stop, batch.stop, 'LPUSH') end
    top_up(queue)
  end
  return to and 'passed on' or 'counted'
end

function operations.report_crash(a)
  local queue, batch = held(a)
  return batch and send_again(queue, a.ticket, batch, CRASH, a.reason, a.others)
end

-- The worker could not begin the batch, through no fault of its jobs.
function operations.hand_back(a)
  local queue, batch = held(a)
  if batch then send_again(queue, a.ticket, batch, 0) end
end
