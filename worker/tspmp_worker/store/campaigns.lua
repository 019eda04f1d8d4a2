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

local function clear_queues(id)
  for _, queue in ipairs(queues_of(id)) do clear_queue(load(queue)) end
end

local function clear_failures(keys)
  redis.call('HSET', keys.state, 'failed', 0)
  redis.call('UNLINK', keys.failures, keys.tracebacks, keys.failing, keys.stopped)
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
  write_runs(a.id, a.places, a.attachments)
end

local MOST_SUBMITTERS = 20

-- Nobody is added to a campaign of unknown origin, or its runs would pass for theirs.
local function add_submitter(keys, submitter, is_new)
  local known = is_new and {} or get_json(keys.state, 'submitters')
  if not known or #known >= MOST_SUBMITTERS then return end
  for _, one in ipairs(known) do
    if one == submitter then return end
  end
  known[#known + 1] = submitter
  set_json(keys.state, 'submitters', known)
end

-- Publish an upload, or a new manifest of a campaign. False if another client was first.
-- With `a.restart`, all work is dropped and nothing counts as done until the next `refill`.
-- `a.frees` says that the new manifest retires jobs, and `a.tuning` how far a tuning is.
function operations.commit(a)
  local keys = campaign_keys(a.id)
  if (redis.call('HGET', keys.state, 'edition') or '') ~= a.previous then return false end
  if a.previous == '' then
    if redis.call('HSETNX', NAMES, a.name, a.id) == 0 then return false end
    redis.call('HDEL', UPLOADS, a.id)
    discard_uploads_named(a.name)
    redis.call('HSET', keys.state, 'name', a.name, 'submitted', clock[1], 'done', a.done,
      'failed', 0, 'cancelled', a.cancelled and 1 or 0, 'priority', a.priority)
    for _, version in ipairs(a.versions) do redis.call('RPUSH', keys.versions, version) end
  end
  redis.call('HSET', keys.state, 'format', a.format, 'edition', a.manifest_digest, 'total', a.total)
  redis.call('HINCRBY', keys.state, 'epoch', 1)
  add_submitter(keys, a.submitter, a.previous == '')
  if a.tuning then redis.call('HSET', keys.state, 'tuning', a.tuning) end
  if a.frees then redis.call('HINCRBY', keys.state, 'discards', 1) end
  if a.restart then
    clear_queues(a.id)
    clear_failures(keys)
    redis.call('HSET', keys.state, 'done', 0, 'note_every', 1)
    redis.call('UNLINK', keys.history)
  elseif redis.call('HGET', keys.state, 'cancelled') == '0' then
    add_work(a.id, a.work)
    publish(a.id)
  end
  return true
end

-- Drop all work that is not recorded. Returns the epoch, which any later change raises, and the
-- manifest's digest. With `a.only_older`, it does nothing unless the campaign needs converting.
function operations.halt(a)
  local state = campaign_keys(a.id).state
  if a.only_older and tonumber(redis.call('HGET', state, 'format')) >= a.format then return false end
  clear_queues(a.id)
  if a.cancel then redis.call('HSET', state, 'cancelled', 1) end
  return {redis.call('HINCRBY', state, 'epoch', 1), redis.call('HGET', state, 'edition')}
end

-- Give a halted campaign work again, in any number of steps. The last says how much is done.
function operations.refill(a)
  local keys = campaign_keys(a.id)
  if tonumber(redis.call('HGET', keys.state, 'epoch')) ~= a.epoch then return false end
  add_work(a.id, a.work)
  if a.done then
    redis.call('HSET', keys.state, 'format', a.format, 'done', a.done, 'cancelled', 0)
    clear_failures(keys)
    publish(a.id)
  end
  return true
end

function operations.prioritise(a)
  redis.call('HSET', campaign_keys(a.id).state, 'priority', a.priority)
  publish(a.id)
end

-- Free what a campaign's manifest no longer refers to.
function operations.free(a)
  for _, page in ipairs(a.pages or {}) do
    redis.call('UNLINK', data_key(a.id, page))
    redis.call('SREM', campaign_keys(a.id).data, page)
  end
  for _, job in ipairs(a.jobs or {}) do redis.call('HDEL', data_key(a.id, a.kind), job) end
end

function operations.delete(a)
  discard_uploads_named(a.name)
  local id = redis.call('HGET', NAMES, a.name)
  if not id then return false end
  clear_queues(id)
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
  local names = redis.call('SPOP', keys.data, KEYS_FREED_AT_ONCE)
  for _, name in ipairs(names) do redis.call('UNLINK', data_key(id, name)) end
  if #names == 0 then
    clear_queues(id)
    redis.call('UNLINK', data_key(id, 'curves'))  -- Format 1 did not list it among the data.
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
  local keys, offers, outlooks = campaign_keys(id), {}, {}
  local state = hash(keys.state)
  for _, queue in ipairs(queues_of(id)) do
    offers[queue.name] = redis.call('HGET', OFFERS, queue.name) or nil
    if offers[queue.name] and tonumber(state.format) == a.format then
      outlooks[#outlooks + 1] = outlook(load(queue), tonumber(state.submitted))
    end
  end
  local failures = hash(keys.failures)
  -- Release 0.2 recorded no submitters, and marked a tuning only in its manifest.
  local manifest = not (state.submitters or state.tuning) and state.edition
    and redis.call('HGET', keys.definitions, state.edition)
  return cjson.encode({id = id, state = state, failures = failures, offers = offers,
    outlooks = outlooks, stopped = redis.call('SMEMBERS', keys.stopped),
    launchers = live_launchers(), mentions_race = manifest and manifest:find('"race"', 1, true) ~= nil or false})
end

function operations.versions(a)
  return redis.call('LRANGE', campaign_keys(a.id).versions, 0, -1)
end

function operations.history(a)
  return redis.call('LRANGE', campaign_keys(a.id).history, 0, -1)
end

function operations.tracebacks(a)
  return redis.call('HGETALL', campaign_keys(a.id).tracebacks)
end

function operations.definitions(a)
  return redis.call('HMGET', campaign_keys(a.id).definitions, unpack(a.digests))
end

function operations.has_attachments(a)
  return redis.call('EXISTS', data_key(a.id, a.kind))
end

function operations.attachments(a)
  return redis.call('HMGET', data_key(a.id, a.kind), unpack(a.jobs))
end

function operations.scan_attachments(a)
  return redis.call('HSCAN', data_key(a.id, a.kind), a.cursor, 'COUNT', a.count)
end

-- Each span is {page, offset, length}. What was never written comes back short or empty.
function operations.read(a)
  local pieces = {}
  for i, span in ipairs(a.spans) do
    pieces[i] = redis.call('GETRANGE', data_key(a.id, span[1]), span[2], span[2] + span[3] - 1)
  end
  return pieces
end
