-- The jobs that wait in a queue, how long they will take, and the Celery messages that call
-- workers to them.
--
-- A message names a queue and no jobs. The jobs are chosen when a worker claims it, by the latest
-- measurements, so a message that is lost, doubled or late can neither lose nor repeat a job.
--
-- Times are estimated by part: the jobs of one instance × configuration, or of several small ones.
-- A part has a `guess` of a job's seconds, and once it is measured, `seconds` spent on `jobs`.

local LEAST_MESSAGES = 8
local RETRIES_LOOKED_AT = 50
-- Ranks above any job's seconds. First go the jobs beside one that is overdue. Then parts are tried,
-- to learn their pace. One whose first batch has not ended yet is probably slow.
local OVERDUE, UNTRIED, UNMEASURED = 3e9, 2e9, 1e9

local TOTALS = {
  'waiting',   -- jobs
  'measured',  -- the seconds of the waiting jobs whose parts are measured
  'guessed',   -- the guessed seconds of the other waiting jobs
  'spent',     -- the seconds of all finished jobs ...
  'foreseen',  -- ... and what had been guessed for them, which calibrates the other guesses
  'backlog',   -- how many members of BACKLOG are this queue's
  'ticket',    -- the last one that was issued
  'claimed',   -- when a batch last began
  'counted',   -- this queue's share of the fleet's `work`
}

-- Read the queue's totals into `queue`. `settle` writes them back.
local function load(queue)
  local values = redis.call('HMGET', queue.state, unpack(TOTALS))
  for i, field in ipairs(TOTALS) do queue[field] = tonumber(values[i]) or 0 end
  return queue
end

local function calibration(queue)
  return queue.foreseen > 0 and queue.spent / queue.foreseen or 1
end

-- The seconds that a job of `part` is expected to take.
local function pace(queue, part)
  return math.max(part.jobs and part.seconds / part.jobs or part.guess * calibration(queue), 1e-6)
end

local function waiting_seconds(queue)
  return math.max(queue.measured + queue.guessed * calibration(queue), 0)
end

-- Count `jobs` more of `part` as waiting, or fewer if the number is negative.
local function count_waiting(queue, part, jobs)
  part.waiting, queue.waiting = part.waiting + jobs, queue.waiting + jobs
  if part.jobs then
    queue.measured = queue.measured + jobs * part.seconds / part.jobs
  else
    queue.guessed = queue.guessed + jobs * part.guess
  end
end

-- Earlier measurements fade, so that the pace follows a change of workers.
local function measure(queue, part, jobs, seconds)
  local waiting = part.waiting
  count_waiting(queue, part, -waiting)
  local kept = part.jobs and math.min(1, math.max(10 * jobs, 50) / part.jobs) or 0
  part.jobs, part.seconds = (part.jobs or 0) * kept + jobs, (part.seconds or 0) * kept + seconds
  count_waiting(queue, part, waiting)
  queue.spent, queue.foreseen = queue.spent + seconds, queue.foreseen + jobs * part.guess
end

-- Let the jobs from `first` to `stop` wait. With a `limit`, they go first, that many at a time.
local function add_range(queue, part, first, stop, limit)
  if first >= stop then return end
  local rank = pace(queue, part)
  if limit or part.overdue and not part.jobs then
    rank = rank + OVERDUE
  elseif part.in_order then
    rank = 0
  elseif not part.jobs then
    rank = rank + (part.tried and UNMEASURED or UNTRIED)
  end
  -- Padded, so that ranges of equal rank go by their numbers.
  local range = string.format('%012d %d %d %d', first, stop, part.id, limit or 0)
  redis.call('ZADD', queue.ranges, -rank, range)
  count_waiting(queue, part, stop - first)
  return range
end

-- A job of `part` is overdue. If none has ended yet, they are all likely to be long.
local function note_overdue(queue, part)
  part.overdue = true
  if part.rest and not part.jobs then redis.call('ZADD', queue.ranges, 'XX', -OVERDUE, part.rest) end
end

local function parse_range(text)
  local first, stop, part, limit = string.match(text, '(%d+) (%d+) (%d+) (%d+)')
  return tonumber(first), tonumber(stop), part, limit ~= '0' and tonumber(limit) or nil
end

-- A task message of Celery's protocol 2. It is queued here, not by a producer, so that work and
-- its messages come into being in one step. Its ticket is the time in microseconds, made unique,
-- so that a server which lost its last writes repeats none.
local function new_message(queue)
  queue.ticket = math.max(clock[1] * 1e6 + clock[2], queue.ticket + 1)
  local ticket = string.format('%.0f', queue.ticket)
  local id = queue.id .. '-' .. queue.algorithm:gsub('%W', '_') .. '-' .. ticket
  return cjson.encode({
    body = cjson.encode({{queue.id, queue.algorithm, ticket}}):sub(1, -2) .. ',{},{}]',
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = {lang = 'py', task = 'tspmp.run_batch', id = id},
    properties = {delivery_tag = id, delivery_info = {exchange = '', routing_key = queue.name}},
  })
end

local function set_backlog(queue, size)
  for n = queue.backlog + 1, size do redis.call('SADD', BACKLOG, queue.name .. '#' .. n) end
  for n = size + 1, queue.backlog do redis.call('SREM', BACKLOG, queue.name .. '#' .. n) end
  queue.backlog = size
end

local function offers_changed()
  if redis.call('EXISTS', OFFERS) == 1 then
    redis.call('HSET', FLEET, 'changed', clock[1] .. '.' .. clock[2])
  else
    redis.call('UNLINK', FLEET)
  end
end

-- Drop all work, and withdraw the offer.
local function clear_queue(queue)
  set_backlog(queue, 0)
  for _, ticket in ipairs(redis.call('HKEYS', queue.batches)) do
    redis.call('SREM', BACKLOG, queue.id .. ticket)  -- As format 1 named them.
  end
  redis.call('UNLINK', queue.messages, queue.state, queue.parts, queue.ranges, queue.retries,
    queue.batches, queue.health, queue.unsent)
  if redis.call('HDEL', OFFERS, queue.name) == 1 then offers_changed() end
end

-- End an operation on a loaded queue. As many messages wait as batches run, so the list stays
-- short at any campaign size, and doubles while new workers join.
local function settle(queue)
  local running = redis.call('HLEN', queue.batches)
  if running + queue.waiting == 0 then return clear_queue(queue) end
  local wanted = math.min(queue.waiting, math.max(LEAST_MESSAGES, running))
  local queued = redis.call('LLEN', queue.messages)
  for _ = queued + 1, wanted do redis.call('LPUSH', queue.messages, new_message(queue)) end
  if queued > queue.waiting then redis.call('LPOP', queue.messages, queued - queue.waiting) end
  set_backlog(queue, running + wanted)
  local fields = {}
  for i, field in ipairs(TOTALS) do
    fields[2 * i - 1], fields[2 * i] = field, string.format('%.17g', queue[field])
  end
  redis.call('HSET', queue.state, unpack(fields))
end

-- Offer the campaign's queues that have work to the workers.
local function publish(id)
  local priority = redis.call('HGET', campaign_keys(id).state, 'priority') or 0
  for _, queue in ipairs(queues_of(id)) do
    local offer = get_json(queue.state, 'offer')
    if offer then
      offer.priority = tonumber(priority)
      set_json(OFFERS, queue.name, offer)
    end
  end
  offers_changed()
end

-- `work` has, by algorithm, an `offer`, and `ranges` that each have the fields of a `JobRange`.
local function add_work(id, work)
  for algorithm, added in pairs(work) do
    local queue = load(queue_of(id, algorithm))
    redis.call('SADD', campaign_keys(id).algorithms, algorithm)
    redis.call('HSET', queue.state, 'offer', added.offer)
    for _, range in ipairs(added.ranges) do
      local first, stop, part_id, guess, in_order = unpack(range)
      local part = get_json(queue.parts, part_id)
        or {id = part_id, guess = guess, waiting = 0, in_order = in_order or nil}
      add_range(queue, part, first, stop)
      set_json(queue.parts, part_id, part)
    end
    settle(queue)
  end
end

-- What a status needs to tell the time left, which jobs are slow, and what the others wait for.
local function outlook(queue, submitted)
  local parts, running, longest, retries = {}, {}, {}, {}
  local function part_of(id)
    parts[id] = parts[id] or get_json(queue.parts, id)
    return parts[id]
  end
  for i, text in ipairs(redis.call('HVALS', queue.batches)) do
    local batch = cjson.decode(text)
    local part = part_of(batch.part)
    local holder = get_json(WORKERS, batch.worker)
    local silent = not holder or math.abs(now - holder.seen) > math.min(holder.lease / 2, 4)
    running[i] = {(batch.stop - batch.first) * pace(queue, part), math.max(now - batch.began, 0),
      part.jobs ~= nil, batch.job or '', silent and now - batch.began > 1}
  end
  for i, text in ipairs(redis.call('ZRANGE', queue.ranges, 0, 19)) do
    local first, stop, part = parse_range(text)
    longest[i] = {pace(queue, part_of(part)), stop - first}
  end
  for _, text in ipairs(redis.call('LRANGE', queue.retries, 0, RETRIES_LOOKED_AT - 1)) do
    local retry = cjson.decode(text)
    if retry.kind then retries[#retries + 1] = {retry.job, retry.kind, math.abs(now - retry.since)} end
  end
  local unserved = now - (queue.claimed > 0 and queue.claimed or submitted)
  return {seconds = waiting_seconds(queue), running = running, longest = longest, retries = retries,
    unserved = unserved}
end
