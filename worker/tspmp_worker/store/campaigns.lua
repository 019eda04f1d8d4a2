-- A campaign from its upload to its deletion. It becomes visible in one step, `commit`.

local KEYS_FREED_AT_ONCE = 200

local function discard_upload(id)
  if redis.call('HDEL', UPLOADS, id) == 1 then redis.call('SADD', TRASH, id) end
end

local function discard_uploads_named(name)
  for id, uploading in pairs(hash(UPLOADS)) do
    if uploading == name then discard_upload(id) end
  end
end

local function add_work(id, work)
  for _, range in ipairs(work) do add_unsent(queue_of(id, range[1]), range[2], range[3], 'RPUSH') end
end

local function open_queues(id)
  for _, queue in ipairs(queues_of(id)) do open_queue(queue) end
end

function operations.upload(a)
  redis.call('HSET', UPLOADS, a.id, a.name)
end

function operations.discard(a)
  discard_upload(a.id)
end

function operations.define(a)
  for i, digest in ipairs(a.digests) do
    redis.call('HSET', campaign_keys(a.id).definitions, digest, ARGV[2 + i])
  end
end

function operations.write(a)
  write_runs(a.id, a.places, a.curves)
end

-- Publish an upload, or a new manifest of a campaign. False if another client was first.
function operations.commit(a)
  local keys = campaign_keys(a.id)
  if (redis.call('HGET', keys.state, 'edition') or '') ~= a.previous then return false end
  if a.previous == '' then
    if redis.call('HSETNX', NAMES, a.name, a.id) == 0 then return false end
    redis.call('HDEL', UPLOADS, a.id)
    discard_uploads_named(a.name)
    redis.call('HSET', keys.state, 'name', a.name, 'format', a.format, 'submitted', clock[1],
      'done', a.done, 'failed', 0, 'cancelled', a.cancelled and 1 or 0)
    for _, version in ipairs(a.versions) do redis.call('RPUSH', keys.versions, version) end
  end
  redis.call('HSET', keys.state, 'edition', a.manifest_digest, 'total', a.total)
  redis.call('HINCRBY', keys.state, 'epoch', 1)
  for algorithm, queue in pairs(a.queues) do
    redis.call('SADD', keys.algorithms, algorithm)
    redis.call('HSET', queue_of(a.id, algorithm).state, 'offer', queue.offer, 'pace', queue.pace)
  end
  if redis.call('HGET', keys.state, 'cancelled') == '0' then
    add_work(a.id, a.work)
    open_queues(a.id)
  end
  return true
end

-- Drop all work that is not recorded. Returns the epoch, which any later change raises.
function operations.halt(a)
  local state = campaign_keys(a.id).state
  for _, queue in ipairs(queues_of(a.id)) do clear_queue(queue) end
  if a.cancel then redis.call('HSET', state, 'cancelled', 1) end
  return {redis.call('HINCRBY', state, 'epoch', 1), redis.call('HGET', state, 'edition')}
end

-- Give a halted campaign work again, in any number of steps. The last says how much is done.
function operations.refill(a)
  local keys = campaign_keys(a.id)
  if tonumber(redis.call('HGET', keys.state, 'epoch')) ~= a.epoch then return false end
  add_work(a.id, a.work)
  if a.done ~= cjson.null then
    redis.call('HSET', keys.state, 'done', a.done, 'failed', 0, 'cancelled', 0)
    redis.call('UNLINK', keys.failures)
    open_queues(a.id)
  end
  return true
end

function operations.delete(a)
  discard_uploads_named(a.name)
  local id = redis.call('HGET', NAMES, a.name)
  if not id then return false end
  for _, queue in ipairs(queues_of(id)) do clear_queue(queue) end
  redis.call('HDEL', NAMES, a.name)
  redis.call('UNLINK', campaign_keys(id).state)
  redis.call('SADD', TRASH, id)
  return true
end

-- Free a few keys of deleted campaigns. False when none is left.
function operations.empty_trash()
  local id = redis.call('SRANDMEMBER', TRASH)
  if not id then return false end
  local keys = campaign_keys(id)
  local pages = redis.call('SPOP', keys.pages, KEYS_FREED_AT_ONCE)
  for _, page in ipairs(pages) do redis.call('UNLINK', page_key(id, page)) end
  if #pages == 0 then
    for _, queue in ipairs(queues_of(id)) do redis.call('UNLINK', queue.state, queue.messages) end
    for _, key in pairs(keys) do redis.call('UNLINK', key) end
    redis.call('SREM', TRASH, id)
  end
  return true
end

function operations.names()
  return redis.call('HKEYS', NAMES)
end

function operations.state(a)
  local id = redis.call('HGET', NAMES, a.name)
  if not id then return false end
  local keys, queues = campaign_keys(id), {}
  for _, queue in ipairs(queues_of(id)) do
    queues[queue.name] = redis.call('HGET', OFFERS, queue.name) or nil
  end
  local state, failures = hash(keys.state), hash(keys.failures)
  return cjson.encode({id = id, state = state, failures = failures, queues = queues})
end

function operations.versions(a)
  return redis.call('LRANGE', campaign_keys(a.id).versions, 0, -1)
end

function operations.definitions(a)
  return redis.call('HMGET', campaign_keys(a.id).definitions, unpack(a.digests))
end

function operations.curves(a)
  return redis.call('HMGET', campaign_keys(a.id).curves, unpack(a.jobs))
end

function operations.scan_curves(a)
  return redis.call('HSCAN', campaign_keys(a.id).curves, a.cursor, 'COUNT', 1000)
end

-- Each span is {page, offset, length}. What was never written comes back short or empty.
function operations.read(a)
  local pieces = {}
  for i, span in ipairs(a.spans) do
    pieces[i] = redis.call('GETRANGE', page_key(a.id, span[1]), span[2], span[2] + span[3] - 1)
  end
  return pieces
end
