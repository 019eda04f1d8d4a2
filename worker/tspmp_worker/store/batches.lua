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
local CRASH, SILENCE, MOST_BLAME = 3, 1, 9
-- The fault may be the worker's, so a job must fail on this many, if there are as many.
local MOST_WORKERS = 3

-- The time in microseconds, made unique. A server that lost its last writes repeats none.
local function new_ticket(lane)
  local last = tonumber(redis.call('HGET', lane.campaign.state, 'ticket')) or 0
  local ticket = string.format('%.0f', math.max(clock[1] * 1e6 + clock[2], last + 1))
  redis.call('HSET', lane.campaign.state, 'ticket', ticket)
  return ticket
end

-- A task message of Celery's protocol 2. It is queued here, not by a producer, so that a batch
-- and its message come into being in one step.
local function message(lane, ticket, queue_name)
  local id = lane.id .. '-' .. ticket
  return cjson.encode({
    body = cjson.encode({{lane.id, lane.algorithm, ticket}, {}, {}}),
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = {lang = 'py', task = 'tspmp.run_batch', id = id, ticket = ticket},
    properties = {
      delivery_tag = id,
      delivery_info = {exchange = '', routing_key = queue_name},
    },
  })
end

local function find(lane, ticket)
  local batch = redis.call('HGET', lane.batches, ticket)
  return batch and cjson.decode(batch)
end

local function save(lane, ticket, batch)
  redis.call('HSET', lane.batches, ticket, cjson.encode(batch))
end

-- A batch goes to the lane's queue, unless it is addressed `to` one worker.
local function queue_name_of(lane, batch)
  return batch.to and direct_queue_name(batch.to) or lane.queue_name
end

local function send(lane, batch)
  local ticket = new_ticket(lane)
  batch.holder, batch.claim, batch.expires = nil, nil, nil
  save(lane, ticket, batch)
  redis.call('SADD', BACKLOG, lane.id .. ticket)
  local queue_name = queue_name_of(lane, batch)
  redis.call('LPUSH', PREFIX .. queue_name, message(lane, ticket, queue_name))
end

local function close(lane, ticket)
  redis.call('HDEL', lane.batches, ticket)
  redis.call('SREM', BACKLOG, lane.id .. ticket)
end

local function add_unsent(lane, first, stop, push)
  redis.call(push, lane.unsent, cjson.encode({first, stop}))
  redis.call('HINCRBY', lane.state, 'unsent', stop - first)
end

-- Batches shrink towards the end of the work, so that all workers finish together.
local function batch_size(lane, running)
  local state = redis.call('HMGET', lane.state, 'pace', 'unsent')
  local pace, share = math.max(tonumber(state[1]), 1e-6), state[2] / (2 * math.max(running, 2))
  local seconds = math.min(BATCH_SECONDS, math.max(LEAST_BATCH_SECONDS, share * pace))
  return math.max(1, math.min(MOST_JOBS, math.floor(seconds / pace)))
end

-- Keep as many batches queued as are running. The queue stays short at any campaign size.
local function top_up(lane)
  local open, queued = redis.call('HLEN', lane.batches), redis.call('LLEN', lane.queue)
  while open == 0 or queued < math.max(LEAST_QUEUED, open - queued) do
    local range = redis.call('LPOP', lane.unsent)
    if not range then break end
    local first, stop = unpack(cjson.decode(range))
    local cut = math.min(stop, first + batch_size(lane, open - queued))
    redis.call('HINCRBY', lane.state, 'unsent', first - stop)
    if cut < stop then add_unsent(lane, cut, stop, 'LPUSH') end
    send(lane, {first = first, stop = cut, blame = 0, careful = false})
    open, queued = open + 1, queued + 1
  end
  if open == 0 then
    redis.call('HDEL', OFFERS, lane.queue_name)
    redis.call('UNLINK', lane.queue)
  end
end

local function open_lane(lane)
  redis.call('HSET', OFFERS, lane.queue_name, redis.call('HGET', lane.state, 'offer'))
  top_up(lane)
end

local function clear_lane(lane)
  for _, ticket in ipairs(redis.call('HKEYS', lane.batches)) do close(lane, ticket) end
  redis.call('UNLINK', lane.unsent, lane.queue)
  redis.call('HDEL', lane.state, 'unsent')
  redis.call('HDEL', OFFERS, lane.queue_name)
end

local function count_failure(lane, reason, jobs, example)
  local failures = lane.campaign.failures
  redis.call('HINCRBY', lane.campaign.state, 'failed', jobs)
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
local function send_again(lane, ticket, batch, blame, reason, others)
  close(lane, ticket)
  if blame > 0 then
    if batch.careful or batch.stop - batch.first == 1 then batch.blame = batch.blame + blame end
    batch.careful = true
  end
  local to, failed_on
  if batch.blame >= MOST_BLAME then
    to, failed_on = next_worker(batch, batch.holder, others)
    if to then
      send(lane, {first = batch.first, stop = batch.first + 1, blame = MOST_BLAME - CRASH,
        careful = true, to = to, failed_on = failed_on})
    else
      count_failure(lane, reason, 1, batch.job or ('job ' .. batch.first))
    end
    batch.first, batch.blame, batch.job = batch.first + 1, 0, nil
  end
  batch.to = nil
  if batch.first < batch.stop then send(lane, batch) end
  top_up(lane)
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
local function recover(lane, patience, leaver)
  local oldest = {}
  for ticket, text in pairs(hash(lane.batches)) do
    local batch = cjson.decode(text)
    if not batch.holder then
      local queue_name = queue_name_of(lane, batch)
      oldest[queue_name] = oldest[queue_name] or oldest_queued(queue_name)
      local lost = tonumber(ticket) < oldest[queue_name] and ticket / 1e6 + patience <= now
      if lost or batch.to and has_gone(batch.to) then send_again(lane, ticket, batch, 0) end
    elseif batch.holder == leaver then
      send_again(lane, ticket, batch, 0)
    elseif not leaver and batch.expires < now then
      send_again(lane, ticket, batch, SILENCE, 'every worker that ran it fell silent')
    end
  end
end

local function held(a)
  local lane = lane_of(a.id, a.algorithm)
  local batch = find(lane, a.ticket)
  return lane, batch and batch.holder == a.worker and batch
end

-- `a.claim` is unique to the attempt, so that it can be repeated if its reply is lost.
function operations.claim(a)
  local lane = lane_of(a.id, a.algorithm)
  local batch = find(lane, a.ticket)
  if not batch or batch.holder and batch.claim ~= a.claim then return false end
  batch.holder, batch.claim, batch.expires = a.worker, a.claim, now + a.lease
  save(lane, a.ticket, batch)
  top_up(lane)
  local versions = lane.campaign.versions
  local known = redis.call('LPOS', versions, a.version)
  return cjson.encode({
    first = batch.first,
    stop = batch.stop,
    careful = batch.careful,
    failed_before = batch.failed_on ~= nil,
    edition = redis.call('HGET', lane.campaign.state, 'edition'),
    version = known and known + 1 or redis.call('RPUSH', versions, a.version),
  })
end

-- Name the job that is about to run, for the day that it has to be given up.
function operations.announce(a)
  local lane, batch = held(a)
  if batch then
    batch.job = a.job
    save(lane, a.ticket, batch)
  end
end

-- Count the batch's jobs up to `a.stop`. Unless the holder goes on, the rest is cut anew.
-- The ranges of jobs that `a.failed` are passed on to one of `a.others`, or else given up.
function operations.record(a)
  local lane, batch = held(a)
  if not batch or batch.first ~= a.first then return false end
  write_runs(a.id, a.places, a.curves)
  redis.call('HINCRBY', lane.campaign.state, 'done', a.done)
  local to, failed_on = next_worker(batch, a.worker, a.others)
  if to then
    for _, range in ipairs(a.failed) do
      send(lane, {first = range[1], stop = range[2], blame = 0, careful = false, to = to,
        failed_on = failed_on})
    end
  else
    for _, failure in ipairs(a.failures) do count_failure(lane, unpack(failure)) end
  end
  if a.done > 0 then redis.call('HSET', lane.state, 'pace', a.pace) end
  if a.going_on then
    batch.first, batch.blame, batch.job = a.stop, 0, nil
    save(lane, a.ticket, batch)
  else
    close(lane, a.ticket)
    if a.stop < batch.stop then add_unsent(lane, a.stop, batch.stop, 'LPUSH') end
    top_up(lane)
  end
  return to and 'passed on' or 'counted'
end

function operations.report_crash(a)
  local lane, batch = held(a)
  return batch and send_again(lane, a.ticket, batch, CRASH, a.reason, a.others)
end

-- The worker could not begin the batch, through no fault of its jobs.
function operations.hand_back(a)
  local lane, batch = held(a)
  if batch then send_again(lane, a.ticket, batch, 0) end
end
