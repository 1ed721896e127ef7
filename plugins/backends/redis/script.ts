/**
 * The Lua script that makes every decision about one limit, atomically and on Redis's clock.
 * docs/formats.md describes the keys.
 *
 * KEYS
 * - 1: the state hash
 * - 2: the slots, a sorted set of running tasks by the expiry of their leases
 * - 3 and up: one key for each rate
 *
 * ARGV (times are in milliseconds)
 * - 1: the operation: `take`, `force`, `peek`, `renew`, `release`, `refund` or `withdraw`
 * - 2: the channel that wakes waiters
 * - 3, 4: the ids of the gate and the task
 * - 5: the task's weight
 * - 6: the concurrency, or -1 for none
 * - 7, 8: the interval, and 1 if it counts from the previous task's finish
 * - 9: the lease
 * - 10: the task's age
 * - 11 and up: limit, per and burst (-1 for none) for each rate
 *
 * `take`, `force` and `peek` return 0 if the task may start, or else whole milliseconds to wait.
 * If every slot is held, they return the negated milliseconds until the first lease expires.
 */
export const LIMITS_SCRIPT = `
local state, slots = KEYS[1], KEYS[2]
local operation, channel, gate, task = ARGV[1], ARGV[2], ARGV[3], ARGV[4]
local weight, concurrency, interval = tonumber(ARGV[5]), tonumber(ARGV[6]), tonumber(ARGV[7])
local fromFinish, lease, taskAge = ARGV[8] == "1", tonumber(ARGV[9]), tonumber(ARGV[10])
local time = redis.call("TIME")
local now = time[1] * 1000 + time[2] / 1000
local windowMember = task .. " " .. ARGV[5]
local EPSILON = 1e-9 -- weights that differ by less are equal
local YIELD_TIME = 25 -- milliseconds for which a releaser lets other gates go first
local MAX_TIME = 1e14
if fromFinish and interval > 0 then concurrency = 1 end

local rates = {}
for index = 3, #KEYS do
  local first = 11 + (index - 3) * 3
  rates[index - 2] = {
    key = KEYS[index],
    limit = tonumber(ARGV[first]),
    per = tonumber(ARGV[first + 1]),
    burst = tonumber(ARGV[first + 2]),
  }
end

local function extendTtl(key, lifetime)
  lifetime = math.min(math.ceil(lifetime) + 1, MAX_TIME)
  if redis.call("PTTL", key) < lifetime then
    redis.call("PEXPIRE", key, string.format("%.0f", lifetime))
  end
end

local function setState(lifetime, ...)
  redis.call("HSET", state, ...)
  extendTtl(state, lifetime)
end

local function holdSlot()
  redis.call("ZADD", slots, now + lease, task)
  extendTtl(slots, lease)
end

local function weightOf(member)
  return tonumber(string.match(member, " (.+)$"))
end

-- A window's total is kept beside its starts, so that the two cannot be evicted apart.
local function setTotal(rate, total)
  redis.call("ZADD", rate.key, -1 - math.max(0, total), "total")
end

-- A rate with a burst is a leaky bucket. One without is a sliding window.
local function usageOf(rate)
  if rate.burst >= 0 then
    local bucket = redis.call("HMGET", rate.key, "level", "at")
    local drained = math.max(0, now - (tonumber(bucket[2]) or now)) * rate.limit / rate.per
    return math.max(0, (tonumber(bucket[1]) or 0) - drained)
  end
  local total = -1 - (tonumber(redis.call("ZSCORE", rate.key, "total")) or -1)
  local expired = redis.call("ZRANGEBYSCORE", rate.key, 0, now)
  if #expired == 0 then return total end
  for _, member in ipairs(expired) do total = total - weightOf(member) end
  redis.call("ZREMRANGEBYSCORE", rate.key, 0, now)
  if redis.call("ZCARD", rate.key) <= 1 then
    redis.call("DEL", rate.key)
    return 0
  end
  setTotal(rate, total)
  return total
end

local function setLevel(rate, level)
  redis.call("HSET", rate.key, "level", level, "at", now)
  extendTtl(rate.key, level * rate.per / rate.limit)
end

local function rateWait(rate)
  local size = rate.burst >= 0 and rate.burst or rate.limit
  local excess = rate.used + math.min(weight, size) - size
  if excess <= EPSILON then return 0 end
  if rate.burst >= 0 then return excess * rate.per / rate.limit end
  local rank, freeAt = 1, now
  repeat
    local starts = redis.call("ZRANGE", rate.key, rank, rank + 15, "WITHSCORES")
    for index = 1, #starts, 2 do
      excess, freeAt = excess - weightOf(starts[index]), tonumber(starts[index + 1])
      if excess <= EPSILON then return freeAt - now end
    end
    rank = rank + 16
  until #starts == 0
  return freeAt - now
end

if operation == "renew" then
  holdSlot()
  return 0
end

-- Withdrawing undoes a take whose reply was lost, if there was one. It is safe to repeat.
if operation == "withdraw" and redis.call("ZREM", slots, task) == 0 then return 0 end

if operation == "refund" or operation == "withdraw" then
  for _, rate in ipairs(rates) do
    local used = usageOf(rate)
    if rate.burst >= 0 then
      -- What has drained since the start has already come back.
      local left = math.max(0, weight - taskAge * rate.limit / rate.per)
      setLevel(rate, math.max(0, used - left))
    elseif redis.call("ZREM", rate.key, windowMember) == 1 then
      setTotal(rate, used - weight)
    end
  end
  redis.pcall("PUBLISH", channel, "1")
  return 0
end

local fields = redis.call("HMGET", state, "startedAt", "finishedAt", "waiting", "yielding", "yieldUntil")
local startedAt, finishedAt, waiting, yielding, yieldUntil = unpack(fields)

if operation == "release" then
  if redis.call("ZREM", slots, task) == 1 and interval > 0 then setState(interval, "finishedAt", now) end
  if waiting then
    redis.call("HDEL", state, "waiting")
    -- The releaser would always be first to ask again, and so starve the others.
    if waiting ~= gate then setState(YIELD_TIME, "yielding", gate, "yieldUntil", now + YIELD_TIME) end
  end
  if waiting or concurrency >= 0 then redis.pcall("PUBLISH", channel, "1") end
  return 0
end

-- A client may send a command again after reconnecting.
if operation ~= "peek" and redis.call("ZSCORE", slots, task) then return 0 end

redis.call("ZREMRANGEBYSCORE", slots, 0, now)
local wait = 0
for _, rate in ipairs(rates) do
  rate.used = usageOf(rate)
  wait = math.max(wait, rateWait(rate))
end
local previous = tonumber(startedAt)
if fromFinish then previous = tonumber(finishedAt) end
if previous then wait = math.max(wait, math.min(interval, previous + interval - now)) end

if operation ~= "force" then
  if concurrency >= 0 then
    local held = redis.call("ZCARD", slots)
    if held >= concurrency then
      local leaseExpiresAt = tonumber(redis.call("ZRANGE", slots, 0, 0, "WITHSCORES")[2]) or now + lease
      local nowWaiting = gate
      if waiting and waiting ~= gate then nowWaiting = "several" end
      setState(leaseExpiresAt - now + lease, "waiting", nowWaiting)
      return -math.ceil(math.min(math.max(1, leaseExpiresAt - now), MAX_TIME))
    elseif held + 1 >= concurrency and yielding == gate then
      wait = math.max(wait, math.min(YIELD_TIME, yieldUntil - now))
    end
  end
  if wait > 0 or operation == "peek" then return math.ceil(math.min(wait, MAX_TIME)) end
end

holdSlot()
if yielding and yielding ~= gate then redis.call("HDEL", state, "yielding", "yieldUntil") end
if interval > 0 then setState(interval, "startedAt", now) end
if weight > 0 then
  for _, rate in ipairs(rates) do
    if rate.burst >= 0 then
      setLevel(rate, rate.used + weight)
    else
      local span = rate.per * math.max(1, weight / rate.limit)
      redis.call("ZADD", rate.key, now + span, windowMember)
      setTotal(rate, rate.used + weight)
      extendTtl(rate.key, span)
    end
  end
end
return 0
`;
