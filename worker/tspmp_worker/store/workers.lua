-- Who is alive, and what there is for them to do.

local function forget(worker)
  redis.call('HDEL', WORKERS, worker)
  redis.call('UNLINK', PREFIX .. direct_queue_name(worker))
end

function operations.offers()
  return redis.call('HGETALL', OFFERS)
end

-- Renew the worker's leases, and return the tickets among them that are no longer valid.
function operations.heartbeat(a)
  a.about.seen = now
  if redis.call('HSET', WORKERS, a.worker, cjson.encode(a.about)) == 1 then
    for id, text in pairs(hash(WORKERS)) do
      if not is_alive(cjson.decode(text)) then forget(id) end
    end
  end
  local void = {}
  for _, running in ipairs(a.running) do
    local id, algorithm, ticket = unpack(running)
    local queue, batch = held({id = id, algorithm = algorithm, ticket = ticket, worker = a.worker})
    if batch then
      batch.expires = now + a.about.lease
      save(queue, ticket, batch)
    else
      void[#void + 1] = ticket
    end
  end
  return void
end

-- Every worker asks for this, and one in a while is enough.
function operations.sweep(a)
  for _, served in ipairs(a.queues) do
    local queue = queue_of(unpack(served))
    local swept = tonumber(redis.call('HGET', queue.state, 'swept')) or 0
    if redis.call('HEXISTS', OFFERS, queue.name) == 1 and math.abs(now - swept) > a.every then
      redis.call('HSET', queue.state, 'swept', tostring(now))
      recover(queue, a.lease)
      top_up(queue)
    end
  end
end

function operations.leave(a)
  forget(a.worker)
  for _, served in ipairs(a.queues) do recover(queue_of(unpack(served)), 0, a.worker) end
end

function operations.workers()
  local alive = {}
  for _, text in ipairs(redis.call('HVALS', WORKERS)) do
    if is_alive(cjson.decode(text)) then alive[#alive + 1] = text end
  end
  return {tostring(now), alive}
end

function operations.report_full(a)
  redis.call('SET', FULL, a.reason, 'EX', 3)
end

-- Called as a write, so a server that is full refuses it.
function operations.probe()
  return redis.call('GET', FULL)
end
