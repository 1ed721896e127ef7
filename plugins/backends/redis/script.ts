/**
 * Every decision about one limit, atomic and on Redis's clock. docs/formats.md describes the keys.
 *
 * KEYS: the state hash, the slots, then one key for each rate.
 * ARGV: operation, wake channel, gate, task, weight, concurrency (-1 for none), interval, whether
 * it counts from the finish, lease, the task's age, then limit, per and burst (-1 for none) for
 * each rate.
 *
 * `take`, `force` and `peek` answer 0 for yes, or whole milliseconds to wait. When every slot is
 * held they answer, negated, the milliseconds until the first lease would lapse.
 */
export const LIMITS_SCRIPT = `
local state, slots = KEYS[1], KEYS[2]
local operation, channel, gate, task = ARGV[1], ARGV[2], ARGV[3], ARGV[4]
local weight, concurrency, interval = tonumber(ARGV[5]), tonumber(ARGV[6]), tonumber(ARGV[7])
local fromFinish, lease = ARGV[8] == "1", tonumber(ARGV[9])
local time = redis.call("TIME")
local now = time[1] * 1000 + time[2] / 1000
local start = task .. " " .. ARGV[5]
local EPSILON, COURTESY = 1e-9, 25 -- a weight, and milliseconds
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

local function keep(key, lifetime)
  lifetime = math.min(math.ceil(lifetime) + 1, 1e14)
  if redis.call("PTTL", key) < lifetime then
    redis.call("PEXPIRE", key, string.format("%.0f", lifetime))
  end
end

local function note(lifetime, ...)
  redis.call("HSET", state, ...)
  keep(state, lifetime)
end

local function hold()
  redis.call("ZADD", slots, now + lease, task)
  keep(slots, lease)
end

local function weightOf(member)
  return tonumber(string.match(member, " (.+)$"))
end

-- A window's total is kept beside its starts, so that the two cannot be evicted apart.
local function setTotal(rate, total)
  redis.call("ZADD", rate.key, -1 - math.max(0, total), "total")
end

local function measure(rate)
  if rate.burst >= 0 then
    local bucket = redis.call("HMGET", rate.key, "level", "at")
    local drained = math.max(0, now - (tonumber(bucket[2]) or now)) * rate.limit / rate.per
    return math.max(0, (tonumber(bucket[1]) or 0) - drained)
  end
  local total = -1 - (tonumber(redis.call("ZSCORE", rate.key, "total")) or -1)
  local lapsed = redis.call("ZRANGEBYSCORE", rate.key, 0, now)
  if #lapsed == 0 then return total end
  for _, member in ipairs(lapsed) do total = total - weightOf(member) end
  redis.call("ZREMRANGEBYSCORE", rate.key, 0, now)
  if redis.call("ZCARD", rate.key) <= 1 then
    redis.call("DEL", rate.key)
    return 0
  end
  setTotal(rate, total)
  return total
end

local function fill(rate, level)
  redis.call("HSET", rate.key, "level", level, "at", now)
  keep(rate.key, level * rate.per / rate.limit)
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
  hold()
  return 0
end

-- Withdrawing undoes a take whose reply was lost, if there was one. It is safe to repeat.
if operation == "withdraw" and redis.call("ZREM", slots, task) == 0 then return 0 end

if operation == "refund" or operation == "withdraw" then
  for _, rate in ipairs(rates) do
    local used = measure(rate)
    if rate.burst >= 0 then
      -- What has drained since the start has already come back.
      local left = math.max(0, weight - ARGV[10] * rate.limit / rate.per)
      fill(rate, math.max(0, used - left))
    elseif redis.call("ZREM", rate.key, start) == 1 then
      setTotal(rate, used - weight)
    end
  end
  redis.pcall("PUBLISH", channel, "1")
  return 0
end

local fields = redis.call("HMGET", state, "startedAt", "finishedAt", "waiting", "yielding", "yieldUntil")

if operation == "release" then
  local waiting = fields[3]
  if redis.call("ZREM", slots, task) == 1 and interval > 0 then note(interval, "finishedAt", now) end
  if waiting then
    redis.call("HDEL", state, "waiting")
    -- The releaser would always be first to ask again, and so starve the others.
    if waiting ~= gate then note(COURTESY, "yielding", gate, "yieldUntil", now + COURTESY) end
  end
  if waiting or concurrency >= 0 then redis.pcall("PUBLISH", channel, "1") end
  return 0
end

-- A client may send a command again after reconnecting.
if operation ~= "peek" and redis.call("ZSCORE", slots, task) then return 0 end

redis.call("ZREMRANGEBYSCORE", slots, 0, now)
local wait = 0
for _, rate in ipairs(rates) do
  rate.used = measure(rate)
  wait = math.max(wait, rateWait(rate))
end
local previous = tonumber(fields[fromFinish and 2 or 1])
if previous then wait = math.max(wait, math.min(interval, previous + interval - now)) end

if operation ~= "force" then
  if concurrency >= 0 then
    local held = redis.call("ZCARD", slots)
    if held >= concurrency then
      local lapsesAt = tonumber(redis.call("ZRANGE", slots, 0, 0, "WITHSCORES")[2]) or now + lease
      note(lapsesAt - now + lease, "waiting", (not fields[3] or fields[3] == gate) and gate or "several")
      return -math.ceil(math.min(math.max(1, lapsesAt - now), 1e14))
    elseif held + 1 >= concurrency and fields[4] == gate then
      wait = math.max(wait, math.min(COURTESY, fields[5] - now))
    end
  end
  if wait > 0 or operation == "peek" then return math.ceil(math.min(wait, 1e14)) end
end

hold()
if fields[4] and fields[4] ~= gate then redis.call("HDEL", state, "yielding", "yieldUntil") end
if interval > 0 then note(interval, "startedAt", now) end
if weight > 0 then
  for _, rate in ipairs(rates) do
    if rate.burst >= 0 then
      fill(rate, rate.used + weight)
    else
      local span = rate.per * math.max(1, weight / rate.limit)
      redis.call("ZADD", rate.key, now + span, start)
      setTotal(rate, rate.used + weight)
      keep(rate.key, span)
    end
  end
end
return 0
`;
