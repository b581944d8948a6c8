std = "lua54+ngx_lua"
files["post.lua"] = { globals = { "init", "wrk" } }
