-- The keys of format 1, and what the operations in the other files share.
-- A call is: ARGV[1] the operation, ARGV[2] its arguments as JSON, then any binary values.

local PREFIX = 'tspmp:'
local NAMES = PREFIX .. 'campaigns'  -- hash: name -> id. A name used again gets a new id.
local UPLOADS = PREFIX .. 'drafts'   -- hash: id -> name, of campaigns still being uploaded
local TRASH = PREFIX .. 'trash'      -- set: ids whose keys are still to be freed
local OFFERS = PREFIX .. 'offers'    -- hash: queue -> what it takes, of queues that have work
local BACKLOG = PREFIX .. 'backlog'  -- set: all open batches, for autoscalers to count
local WORKERS = PREFIX .. 'workers'  -- hash: id -> its last heartbeat
local FULL = PREFIX .. 'full'        -- string: why a worker could not store; it soon expires

-- list: Celery's messages for one worker alone, with jobs that have failed on others.
local function direct_queue_name(worker)
  return 'worker:' .. worker
end

local function campaign_keys(id)
  local base = PREFIX .. id .. ':'
  return {
    state = base .. 'state',              -- hash: name, format, manifest_digest, counts
    definitions = base .. 'definitions',  -- hash: digest -> manifest, instance or configuration
    algorithms = base .. 'algorithms',    -- set: one for each queue
    versions = base .. 'versions',        -- list: releases; a run holds its position, from 1
    failures = base .. 'failures',        -- hash: reason -> count and example
    curves = base .. 'curves',            -- hash: job -> convergence curve
    pages = base .. 'pages',              -- set: the names of the pages that exist
  }
end

-- A string that holds a part of the campaign's scores or plans.
local function page_key(id, page)
  return PREFIX .. id .. ':' .. page
end

-- A campaign has a Celery queue for the jobs of each of its algorithms, so that campaigns
-- take turns, and a worker subscribes only to what it can run.
local function queue_of(id, algorithm)
  local base = PREFIX .. id .. ':'
  local queue_name = id .. ':queue:' .. algorithm
  return {
    id = id,
    algorithm = algorithm,
    campaign = campaign_keys(id),
    name = queue_name,
    messages = PREFIX .. queue_name,           -- list: Celery's messages
    state = base .. 'lane:' .. algorithm,      -- hash: offer, pace, unsent, swept
    unsent = base .. 'unsent:' .. algorithm,   -- list: job ranges not yet cut into batches
    batches = base .. 'batches:' .. algorithm, -- hash: ticket -> open batch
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

local function is_alive(heartbeat)
  return heartbeat.seen + heartbeat.lease > now
end

-- Each place is {page, offset, page size} and takes the next binary value. Curves follow them.
local function write_runs(id, places, curve_jobs)
  local keys = campaign_keys(id)
  for i, place in ipairs(places) do
    local page = page_key(id, place[1])
    if redis.call('SADD', keys.pages, place[1]) == 1 then
      -- Allocated whole: a string that grows reserves twice what it needs.
      redis.call('SETRANGE', page, place[3] - 1, '\0')
    end
    redis.call('SETRANGE', page, place[2], ARGV[2 + i])
  end
  for i, job in ipairs(curve_jobs) do
    redis.call('HSET', keys.curves, job, ARGV[2 + #places + i])
  end
end

local operations = {}

local function dispatch()
  local a = cjson.decode(ARGV[2])
  if a.must_exist then
    if redis.call('EXISTS', campaign_keys(a.id).state) + redis.call('HEXISTS', UPLOADS, a.id) == 0 then
      return redis.error_reply('GONE the campaign was deleted')
    end
  end
  return operations[ARGV[1]](a)
end
