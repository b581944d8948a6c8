local total = 0
for i = 1, 2000 do
  for j = 1, 2000 do
    if (i + j) % 3 == 0 then total = total + i * j end
  end
end
print(total)
