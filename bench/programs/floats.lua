---@param cx number
---@param cy number
---@return integer
local function steps_to_escape(cx, cy)
  local x, y, steps = 0.0, 0.0, 0
  while steps < 100 and x * x + y * y <= 4.0 do
    x, y = x * x - y * y + cx, 2.0 * x * y + cy
    steps = steps + 1
  end
  return steps
end
local total = 0
for row = 0, 199 do
  for column = 0, 299 do
    total = total + steps_to_escape(column / 100.0 - 2.0, row / 100.0 - 1.0)
  end
end
print(total)
