-- Cutting jobs into batches, and seeing each through to its end.
--
-- A job is in exactly one place: waiting, in one batch, or counted. A batch is known by the ticket
-- of the message that it was claimed with. Only its holder may record it, and only while it exists.

-- A batch costs the server and the worker about a millisecond each. The more processes there are,
-- the longer it lasts, up to the most work that a process loses when its worker is killed.
local USUAL_SECONDS, SECONDS_PER_ROOT, MOST_SECONDS = 0.5, 0.2, 15
local LEAST_SECONDS = 0.02
local MOST_JOBS = 20000
-- Jobs that shared a batch with a slow or a fatal one wait in this many batches at least.
local SPLIT = 32
local MOST_HISTORY = 400

-- A batch also costs its process three round trips, so far from the server it lasts this many.
local ROUND_TRIPS = 150

-- The seconds that the queue's running batches still need, judging by a sample of them.
local function running_seconds(queue)
  local sample, seconds = redis.call('HRANDFIELD', queue.batches, 64, 'WITHVALUES') or {}, 0
  for i = 2, #sample, 2 do
    local batch = cjson.decode(sample[i])
    seconds = seconds + math.min(math.max(batch.began + batch.seconds - now, 0), MOST_SECONDS)
  end
  return seconds * redis.call('HLEN', queue.batches) / math.max(#sample / 2, 1)
end

-- Batches shrink as the fleet's work runs out, so that all processes finish together.
local function batch_size(queue, job_seconds, a)
  local fleet = redis.call('HMGET', FLEET, 'processes', 'work')
  local processes = math.max(tonumber(fleet[1]) or 0, a.processes, 2)
  local work = waiting_seconds(queue) + math.max((tonumber(fleet[2]) or 0) - queue.counted, 0)
  local far = ROUND_TRIPS * a.round_trip
  local longest = math.max(math.sqrt(processes) * SECONDS_PER_ROOT, USUAL_SECONDS, far)
  local share = math.max(work / (2 * processes), LEAST_SECONDS)
  if far > 2 * USUAL_SECONDS and far > share then  -- Batches are dear, so the last ones are few.
    local to_the_end = (work + running_seconds(queue)) / processes
    share = math.max(share, 0.75 * to_the_end, math.min(far / 2, to_the_end - job_seconds / 4))
  end
  return math.min(math.floor(math.min(longest, MOST_SECONDS) / job_seconds),
    math.ceil(share / job_seconds))
end

local function is_held_by(batch, a)
  return batch.worker == a.worker and batch.process == a.process
end

-- Take the next jobs off the queue. Returns them as a batch, with their part.
local function cut(queue, a)
  local batch = take_retry(queue, a.worker)
  if batch then
    local part = get_json(queue.parts, batch.part)
    count_waiting(queue, part, batch.first - batch.stop)
    return batch, part
  end
  local range = redis.call('ZPOPMIN', queue.ranges)[1]
  if not range then return end
  local first, stop, part_id, limit = parse_range(range)
  local part = get_json(queue.parts, part_id)
  -- Nothing is known of an algorithm before its first job has ended.
  local size = queue.foreseen > 0 and batch_size(queue, pace(queue, part), a) or 1
  batch = {first = first, part = part.id}
  batch.stop = math.min(stop, first + math.max(1, math.min(size, limit or MOST_JOBS)))
  part.tried = true
  count_waiting(queue, part, first - stop)
  part.rest = add_range(queue, part, batch.stop, stop, limit)
  return batch, part
end

-- The same process may repeat this, in case the reply was lost.
function operations.claim(a)
  local queue = queue_of(a.id, a.algorithm)
  local batch = get_json(queue.batches, a.ticket)
  if batch and not is_held_by(batch, a) then return false end
  if not batch then
    if redis.call('HEXISTS', OFFERS, queue.name) == 0 or load(queue).waiting == 0 then return false end
    local part
    batch, part = cut(queue, a)
    if batch then
      batch.worker, batch.process = a.worker, a.process
      batch.began, batch.expires, batch.lease = now, now + a.lease, a.lease
      batch.seconds, queue.claimed = (batch.stop - batch.first) * pace(queue, part), now
      set_json(queue.parts, part.id, part)
      set_json(queue.batches, a.ticket, batch)
    end
    settle(queue)
    if not batch then return 'for others' end
  end
  local keys = campaign_keys(a.id)
  local known = redis.call('LPOS', keys.versions, a.version)
  return cjson.encode({
    first = batch.first,
    stop = batch.stop,
    seconds = batch.seconds,
    is_retry = (batch.failed_on or batch.strikes) ~= nil,
    manifest_digest = redis.call('HGET', keys.state, 'edition'),
    version = known and known + 1 or redis.call('RPUSH', keys.versions, a.version),
    stopped = redis.call('SMEMBERS', keys.stopped),
    keeps_output = redis.call('HLEN', data_key(a.id, 'output')) < MOST_OUTPUTS,
  })
end

local function split_size(batch)
  return math.ceil((batch.stop - batch.first) / SPLIT)
end

-- Keep a history of the runs done. Its points thin out as it grows, so that they stay few.
local function note_progress(keys, done)
  local state = redis.call('HMGET', keys.state, 'noted', 'note_every', 'total')
  local every = tonumber(state[2]) or 1
  if math.abs(now - (tonumber(state[1]) or 0)) < every and done < tonumber(state[3]) then return end
  if redis.call('RPUSH', keys.history, string.format('%.3f %d', now, done)) > MOST_HISTORY then
    local points = redis.call('LRANGE', keys.history, 0, -1)
    redis.call('DEL', keys.history)
    for i = 1, #points, 2 do redis.call('RPUSH', keys.history, points[i]) end
    every = 2 * every
  end
  redis.call('HSET', keys.state, 'noted', tostring(now), 'note_every', every)
end

-- Count the jobs that have ended. Those that failed go to other workers if they deserve that.
local function count_outcomes(queue, part, batch, a)
  local keys = campaign_keys(a.id)
  write_runs(a.id, a.places, a.attachments)
  if a.done > 0 then
    note_progress(keys, redis.call('HINCRBY', keys.state, 'done', a.done))
    redis.call('HSET', queue.health, a.worker, 'working')
    for _, configuration in ipairs(a.working) do
      redis.call('SADD', keys.working, configuration)
      redis.call('SREM', keys.stopped, configuration)
    end
  end
  local failed_on = #a.doubtful > 0 and second_opinion(queue, batch)
  for _, range in ipairs(failed_on and a.doubtful or {}) do
    add_retry(queue, part, {first = range[1], stop = range[2], failed_on = failed_on,
      since = batch.since or now, job = range[3], kind = range[4]})
  end
  for _, failure in ipairs(a.failures) do
    if failure.final or not failed_on then
      count_failure(queue, failure)
    else
      keep_details(queue, failure)
    end
  end
  -- How fast jobs fail on a broken worker says nothing of how long they take.
  if a.done > 0 or not failed_on then measure(queue, part, a.stop - a.first, a.seconds) end
  batch.first, batch.strikes = a.stop, nil
  return failed_on and true or false
end

-- Record the jobs from `a.first` to `a.stop`, if any. `a.next` says what holds for the one after:
--   'waits'    It has not begun. The batch ends.
--   'runs'     It has run for `a.elapsed` seconds. It keeps the batch to itself, as `a.job`.
--   'crashed'  Its process died, as `a.crash` describes. The batch ends.
-- Returns 'counted', 'passed on', nothing if the batch is gone, or its first job if that is another.
function operations.record(a)
  local queue = queue_of(a.id, a.algorithm)
  local batch = get_json(queue.batches, a.ticket)
  if not (batch and is_held_by(batch, a)) then return false end
  if not a.first then a.first, a.stop = batch.first, batch.first end
  if batch.first > a.first then return batch.first end
  if batch.first < a.first or batch.stop < a.stop then return false end
  local part, passed_on = get_json(load(queue).parts, batch.part), false
  if a.stop > a.first then passed_on = count_outcomes(queue, part, batch, a) end

  redis.call('HDEL', queue.batches, a.ticket)
  if batch.first == batch.stop then  -- No job is left.
  elseif a.next == 'runs' then
    if a.elapsed > 0 then note_overdue(queue, part) end
    add_range(queue, part, batch.first + 1, batch.stop, split_size(batch))
    batch.stop, batch.job, batch.began = batch.first + 1, a.job, now - a.elapsed
    set_json(queue.batches, a.ticket, batch)
  elseif a.next == 'crashed' then
    add_range(queue, part, batch.first + 1, batch.stop)
    passed_on = strike(queue, part, batch, CRASH, a.crash)
  elseif batch.failed_on or batch.strikes then
    add_retry(queue, part, retry_of(batch, batch.stop))
  else
    add_range(queue, part, batch.first, batch.stop)
  end
  set_json(queue.parts, part.id, part)
  settle(queue)
  return passed_on and 'passed on' or 'counted'
end

-- Take back the batches whose leases have run out, or all that `leaver` holds.
local function recover(queue, leaver)
  for ticket, text in pairs(hash(queue.batches)) do
    local batch = cjson.decode(text)
    local ahead = batch.lease and batch.expires - batch.lease - now or 0
    if ahead > 1 then  -- The clock has gone back.
      batch.began, batch.expires = batch.began - ahead, batch.expires - ahead
      set_json(queue.batches, ticket, batch)
    end
    if batch.worker == leaver or not leaver and batch.expires < now then
      local part = get_json(queue.parts, batch.part)
      if leaver then
        add_range(queue, part, batch.first, batch.stop)
      elseif batch.stop - batch.first > 1 then  -- Split, until a fatal job is on its own.
        add_range(queue, part, batch.first, batch.stop, split_size(batch))
      else
        strike(queue, part, batch, SILENCE, {kind = 'every worker that ran it fell silent',
          jobs = 1, example = batch.job or ('job ' .. batch.first)})
      end
      set_json(queue.parts, part.id, part)
      redis.call('HDEL', queue.batches, ticket)
    end
  end
end
