local entities = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;", ["'"] = "&#39;" }

---@param value string|number
---@return string
local function escape(value)
  return (tostring(value):gsub("[&<>\"']", entities))
end

---@param name string
---@return string
local function header(name)
  return "<!DOCTYPE html>\n<html><head><title>Items for " .. escape(name) .. "</title></head><body>\n"
end

---@return string
local function menu()
  local links = {}
  for index, item in ipairs({ "home", "shop", "about" }) do
    links[index] = '<a href="/' .. escape(item) .. '">' .. escape(item) .. "</a>"
  end
  return "<nav>" .. table.concat(links) .. "</nav>\n"
end

---@param name string
---@return string
local function footer(name)
  return "<footer>Made for " .. escape(name) .. "</footer></body></html>\n"
end

return function()
  local name = ngx.req.get_uri_args().name or "world"
  local out = { header(name), menu(), "<table>\n" }
  for i = 1, 100 do
    out[#out + 1] = "<tr><td>" .. escape(i) .. "</td><td>" .. escape(name) .. "</td><td>"
      .. escape("<b>Item & " .. i .. "</b>") .. "</td></tr>\n"
  end
  out[#out + 1] = "</table>\n" .. footer(name)
  local page = table.concat(out)
  ngx.header.content_length = #page
  ngx.print(page)
end
