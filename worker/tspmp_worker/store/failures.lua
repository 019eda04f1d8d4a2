-- Deciding whether a failure is the job's or the worker's, and counting those that are the job's.

-- The fault may be the worker's, so a job must fail on this many, if there are as many.
local MOST_WORKERS = 3
-- A job gets strikes when its process dies, or its whole worker, which more often has another
-- cause. With enough of them it has failed.
local CRASH, SILENCE, MOST_STRIKES = 3, 1, 9
local MOST_KINDS = 20
-- A configuration is stopped when this many of its jobs have failed and none has a run.
local MOST_FIRST_FAILURES = 20

-- A job waits this share of a lease for a worker that is busy with other work.
local PATIENCE = 1 / 3

local function holds_batch(queue, worker)
  if not queue.holders then
    queue.holders = {}
    for _, text in ipairs(redis.call('HVALS', queue.batches)) do
      queue.holders[cjson.decode(text).worker] = true
    end
  end
  return queue.holders[worker]
end

-- Whether a worker will get to a job that first failed at the time `since`, and not in hours.
local function is_within_reach(queue, id, heartbeat, since)
  return math.abs(now - since) < PATIENCE * heartbeat.lease
    or heartbeat.busy < heartbeat.processes or holds_batch(queue, id)
end

-- Whether another live worker could soon run a job of the queue, and whether one could that has not
-- been failing at them. The workers in the set `failed_on`, and `worker` itself, do not count.
local function others(queue, worker, failed_on, since)
  local any, name = false, redis.call('HGET', campaign_keys(queue.id).state, 'name')
  for _, id in ipairs(redis.call('HKEYS', WORKERS)) do
    local other = id ~= worker and not failed_on[id] and get_json(WORKERS, id)
    -- Heartbeats of release 0.1 have no `declined`, and such workers decline all of ours.
    if other and is_alive(other) and other.declined and not other.declined[queue.name]
        and (other.campaign == cjson.null or other.campaign == name)
        and is_within_reach(queue, id, other, since) then
      if redis.call('HGET', queue.health, id) ~= 'failing' then return true, true end
      any = true
    end
  end
  return any, false
end

-- If the jobs that failed in `batch` deserve another worker, the set of those that they failed on.
local function second_opinion(queue, batch)
  local failed_on, count = {[batch.worker] = true}, 0
  for worker in pairs(batch.failed_on or {}) do failed_on[worker] = true end
  for _ in pairs(failed_on) do count = count + 1 end
  redis.call('HSETNX', queue.health, batch.worker, 'failing')
  local credible = redis.call('HGET', queue.health, batch.worker) == 'working'
  local any, any_sound = others(queue, batch.worker, failed_on, batch.since or now)
  return (any and count < MOST_WORKERS or any_sound and not credible) and failed_on or nil
end

-- The jobs of `batch` up to `stop`, with what is known against them.
local function retry_of(batch, stop)
  return {first = batch.first, stop = stop, failed_on = batch.failed_on, strikes = batch.strikes,
    since = batch.since, job = batch.job, kind = batch.kind}
end

local function add_retry(queue, part, retry)
  retry.part = part.id
  redis.call('RPUSH', queue.retries, cjson.encode(retry))
  count_waiting(queue, part, retry.stop - retry.first)
end

-- Remove and return the first retry that is not better left to another worker.
local function take_retry(queue, worker)
  for _, text in ipairs(redis.call('LRANGE', queue.retries, 0, RETRIES_LOOKED_AT - 1)) do
    local retry = cjson.decode(text)
    local leave = false
    if retry.failed_on then
      local any, any_sound = others(queue, worker, retry.failed_on, retry.since or 0)
      leave = any and retry.failed_on[worker]
        or any_sound and redis.call('HGET', queue.health, worker) == 'failing'
    end
    if not leave then
      redis.call('LREM', queue.retries, 1, text)
      return retry
    end
  end
end

-- The kind among the fields of `key` that differs from this one only in numbers, such as a seed.
local function known_kind(key, kind)
  local function pattern(text)
    local reason, place = text:match('([^\n]*)(.*)')
    return reason:gsub('%-?%x*%d[%x.]*', '#') .. place
  end
  for _, known in ipairs(redis.call('HKEYS', key)) do
    if pattern(known) == pattern(kind) then return known end
  end
  return kind
end

-- Keep the traceback of a job that is tried again, so that the logs can show it meanwhile.
local function keep_details(queue, failure)
  local key = campaign_keys(queue.id).tracebacks
  if failure.details and redis.call('HLEN', key) < 2 * MOST_KINDS then
    redis.call('HSETNX', key, failure.kind, failure.details)
  end
end

-- `failure` has its `kind`, how many `jobs`, an `example`, and maybe `details` for the logs and
-- the `configuration` to hold it against.
local function count_failure(queue, failure)
  local keys = campaign_keys(queue.id)
  redis.call('HINCRBY', keys.state, 'failed', failure.jobs)
  local kind = failure.final and failure.kind or known_kind(keys.failures, failure.kind)
  local known = get_json(keys.failures, kind)
  if known or redis.call('HLEN', keys.failures) < MOST_KINDS or not failure.configuration then
    if failure.details and not known then redis.call('HSET', keys.tracebacks, kind, failure.details) end
    known = known or {jobs = 0, example = failure.example}
    known.jobs = known.jobs + failure.jobs
    set_json(keys.failures, kind, known)
  end
  local configuration = failure.configuration
  if configuration and redis.call('SISMEMBER', keys.working, configuration) == 0 then
    if redis.call('HINCRBY', keys.failing, configuration, failure.jobs) >= MOST_FIRST_FAILURES then
      redis.call('SADD', keys.stopped, configuration)
    end
  end
end

-- The batch's first job was running when its process or its worker died. Returns whether the job
-- was passed on to other workers.
local function strike(queue, part, batch, strikes, failure)
  local retry = retry_of(batch, batch.first + 1)
  retry.strikes = (batch.strikes or 0) + strikes
  local passed_on = retry.strikes >= MOST_STRIKES
  if passed_on then
    retry.strikes = MOST_STRIKES - CRASH
    retry.failed_on = strikes == CRASH and second_opinion(queue, batch) or nil
    if not retry.failed_on then
      count_failure(queue, failure)
      return false
    end
    retry.since, retry.job, retry.kind = batch.since or now, failure.example, failure.kind
  end
  add_retry(queue, part, retry)
  return passed_on
end
