-- Who is alive, and what there is for them to do.

local function forget(worker)
  redis.call('HDEL', WORKERS, worker)
  redis.call('SREM', DRAINING, worker)
  if redis.call('EXISTS', WORKERS) == 0 then  -- kombu's record of who takes Celery's commands.
    redis.call('UNLINK', PREFIX .. '_kombu.binding.celery.pidbox', PREFIX .. '_kombu.binding_deadlines')
  end
end

-- The loaded queues that have work and are stored in `format`.
local function open_queues(format)
  local queues = {}
  for _, text in ipairs(redis.call('HVALS', OFFERS)) do
    local offer = cjson.decode(text)
    if offer.format == format then queues[#queues + 1] = load(queue_of(offer.id, offer.algorithm)) end
  end
  return queues
end

-- The offers with a stamp of their state, or nothing if `a.stamp` is still that stamp.
function operations.offers(a)
  local stamp = redis.call('HLEN', OFFERS) .. ' ' .. (redis.call('HGET', FLEET, 'changed') or '')
  return stamp ~= a.stamp and {stamp, redis.call('HGETALL', OFFERS)}
end

local function count_processes()
  local processes = 0
  for id, text in pairs(hash(WORKERS)) do
    local heartbeat = cjson.decode(text)
    if is_alive(heartbeat) then processes = processes + heartbeat.processes else forget(id) end
  end
  return processes
end

-- Take back lost batches, replace lost messages, and sum up the fleet and the work that it is on.
local function sweep(a)
  local work = 0
  for _, queue in ipairs(open_queues(a.format)) do
    if a.recovers then recover(queue) end
    queue.counted = queue.claimed + a.lease > now and waiting_seconds(queue) or 0
    work = work + queue.counted
    settle(queue)
  end
  if redis.call('EXISTS', OFFERS) == 1 then
    redis.call('HSET', FLEET, 'swept', tostring(now), 'work', tostring(work),
      'processes', count_processes())
  end
end

-- Store the worker's state, which is the binary value, and renew its leases. Returns whether it is
-- to drain, then the positions in `a.running` of the batches that are no longer its own.
function operations.heartbeat(a)
  local heartbeat = '{"seen":' .. string.format('%.6f', now) .. ',' .. ARGV[3]:sub(2)
  local joins = redis.call('HSET', WORKERS, a.worker, heartbeat) == 1
  if joins then count_processes() end
  local reply = {redis.call('SISMEMBER', DRAINING, a.worker)}
  for i, running in ipairs(a.running) do
    local id, algorithm, ticket = unpack(running)
    local batches = queue_of(id, algorithm).batches
    local batch = get_json(batches, ticket)
    if batch and batch.worker == a.worker then
      batch.expires = now + a.lease
      set_json(batches, ticket, batch)
    else
      reply[#reply + 1] = i - 1
    end
  end
  -- Any worker may sweep, and one in a while is enough.
  local swept = tonumber(redis.call('HGET', FLEET, 'swept')) or 0
  if math.abs(now - swept) > math.min(1, a.lease / 10) then sweep(a) end
  return reply
end

function operations.leave(a)
  forget(a.worker)
  for _, queue in ipairs(open_queues(a.format)) do
    recover(queue, a.worker)
    settle(queue)
  end
end

function operations.workers()
  local alive = {}
  for _, text in ipairs(redis.call('HVALS', WORKERS)) do
    if is_alive(cjson.decode(text)) then alive[#alive + 1] = text end
  end
  return {tostring(now), alive}
end

function operations.launcher(a)
  for id, text in pairs(hash(LAUNCHERS)) do
    if id == a.worker or not is_alive(cjson.decode(text)) then redis.call('HDEL', LAUNCHERS, id) end
  end
  if a.about then
    a.about.seen, a.about.lease = now, a.lease
    set_json(LAUNCHERS, a.worker, a.about)
    redis.call('EXPIRE', LAUNCHERS, math.ceil(4 * a.lease))
  end
end

local function live_launchers()
  local alive = {}
  for _, text in ipairs(redis.call('HVALS', LAUNCHERS)) do
    local launcher = cjson.decode(text)
    if is_alive(launcher) then alive[#alive + 1] = launcher end
  end
  return alive
end

function operations.drain(a)
  for _, worker in ipairs(a.workers) do
    if redis.call('HEXISTS', WORKERS, worker) == 1 then redis.call('SADD', DRAINING, worker) end
  end
end

function operations.report_full(a)
  redis.call('SET', FULL, a.reason, 'EX', 3)
end

-- Called as a write, so a server that is full refuses it.
function operations.probe()
  return redis.call('GET', FULL)
end
