-- The keys, and what the operations in the other files share.
-- A call is: ARGV[1] the operation, ARGV[2] its arguments as JSON, then any binary values.

local PREFIX = 'tspmp:'
local NAMES = PREFIX .. 'campaigns'    -- hash: name -> id. A name used again gets a new id.
local UPLOADS = PREFIX .. 'drafts'     -- hash: id -> name, of campaigns still being uploaded
local TRASH = PREFIX .. 'trash'        -- set: ids whose keys are still to be freed
local OFFERS = PREFIX .. 'offers'      -- hash: queue -> what it takes, of the queues that have work
local BACKLOG = PREFIX .. 'backlog'    -- set: a member for each batch and message, for autoscalers
local WORKERS = PREFIX .. 'workers'    -- hash: id -> its last heartbeat
local DRAINING = PREFIX .. 'draining'  -- set: the ids of workers that are to finish and exit
local LAUNCHERS = PREFIX .. 'launchers' -- hash: id -> a command that starts workers elsewhere
local FULL = PREFIX .. 'full'          -- string: why a worker could not store; it soon expires
-- hash, while there are offers: when they last `changed`, and the last sweep's time (`swept`) and
-- totals (`processes`, and `work` in seconds)
local FLEET = PREFIX .. 'fleet'

local function campaign_keys(id)
  local base = PREFIX .. id .. ':'
  return {
    state = base .. 'state',              -- hash: name, format, counts, priority, `submitters`,
                                          -- as `edition` the digest of the manifest, and as
                                          -- `discards` how often runs were discarded
    definitions = base .. 'definitions',  -- hash: digest -> manifest, instance, configuration, code
    algorithms = base .. 'algorithms',    -- set: one for each queue
    versions = base .. 'versions',        -- list: releases with their libraries; a run holds its position, from 1
    failures = base .. 'failures',        -- hash: kind of failure -> count and example
    tracebacks = base .. 'tracebacks',    -- hash: kind of failure -> traceback and output
    working = base .. 'working',          -- set: configurations that have a run
    failing = base .. 'failing',          -- hash: any other configuration -> its failed jobs
    stopped = base .. 'stopped',          -- set: those among them whose other jobs are skipped
    history = base .. 'history',          -- list: 'TIME DONE' from time to time
    data = base .. 'pages',               -- set: the names of the data keys that exist
  }
end

-- A page (a string with a part of the scores or plans), or a kind of attachment (a hash by job).
local function data_key(id, name)
  return PREFIX .. id .. ':' .. name
end

-- A campaign has a Celery queue for each of its algorithms, so that a worker can choose whom to
-- serve next, and subscribes only to what it can run.
local function queue_of(id, algorithm)
  local base, name = PREFIX .. id .. ':', id .. ':queue:' .. algorithm
  return {
    id = id,
    algorithm = algorithm,
    name = name,
    messages = PREFIX .. name,                  -- list: Celery's messages
    state = base .. 'lane:' .. algorithm,       -- hash: the offer, and the totals of `load`
    parts = base .. 'parts:' .. algorithm,      -- hash: part -> how long its jobs take
    ranges = base .. 'ranges:' .. algorithm,    -- sorted set: the jobs that wait, the longest first
    retries = base .. 'retries:' .. algorithm,  -- list: the jobs that wait after a failure
    batches = base .. 'batches:' .. algorithm,  -- hash: ticket -> the batch that runs under it
    health = base .. 'health:' .. algorithm,    -- hash: worker -> 'working', or 'failing' so far
    unsent = base .. 'unsent:' .. algorithm,    -- list: where format 1 kept the jobs that wait
  }
end

local function queues_of(id)
  local queues = {}
  for i, algorithm in ipairs(redis.call('SMEMBERS', campaign_keys(id).algorithms)) do
    queues[i] = queue_of(id, algorithm)
  end
  return queues
end

-- Only the server's clock is used, so the clocks of workers need not agree.
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6

local function hash(key)
  local flat, fields = redis.call('HGETALL', key), {}
  for i = 1, #flat, 2 do fields[flat[i]] = flat[i + 1] end
  return fields
end

local function get_json(key, field)
  local text = redis.call('HGET', key, field)
  return text and cjson.decode(text)
end

local function set_json(key, field, value)
  redis.call('HSET', key, field, cjson.encode(value))
end

-- The clock may have gone back, and a heartbeat from the future proves as little as an old one.
local function is_alive(heartbeat)
  return math.abs(now - heartbeat.seen) < heartbeat.lease
end

local MOST_OUTPUTS = 1000

-- Each place is {page, offset, page size} and each attachment {kind, job}. In this order, they
-- take the call's binary values.
local function write_runs(id, places, attachments)
  local data = campaign_keys(id).data
  for i, place in ipairs(places) do
    local page = data_key(id, place[1])
    if redis.call('SADD', data, place[1]) == 1 then
      -- Allocated whole: a string that grows reserves twice what it needs.
      redis.call('SETRANGE', page, place[3] - 1, '\0')
    end
    redis.call('SETRANGE', page, place[2], ARGV[2 + i])
  end
  for i, attachment in ipairs(attachments) do
    local kind, job = unpack(attachment)
    local key = data_key(id, kind)
    if kind ~= 'output' or redis.call('HLEN', key) < MOST_OUTPUTS then
      redis.call('SADD', data, kind)
      redis.call('HSET', key, job, ARGV[2 + #places + i])
    end
  end
end

local operations = {}

local function dispatch()
  local a = cjson.decode(ARGV[2])
  if a.must_exist and redis.call('EXISTS', campaign_keys(a.id).state) == 0 then
    if redis.call('HEXISTS', UPLOADS, a.id) == 0 then
      return redis.error_reply('GONE the campaign was deleted')
    end
  end
  -- A reader names the `discards` that it began with, as the data of discarded runs is freed.
  if a.discards then
    local discards = tonumber(redis.call('HGET', campaign_keys(a.id).state, 'discards')) or 0
    if discards ~= a.discards then return redis.error_reply('CHANGED runs were discarded') end
  end
  return operations[ARGV[1]](a)
end
