local limit, crossed, primes = 2000000, {}, 0
for n = 1, limit do crossed[n] = false end
for n = 2, limit do
  if not crossed[n] then
    primes = primes + 1
    for multiple = n * n, limit, n do crossed[multiple] = true end
  end
end
print(primes)
