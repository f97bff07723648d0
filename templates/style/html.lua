-- Makes the page one file: figures, styles, scripts and the explorer's numbers go inside it.

local function read(path)
  local file = assert(io.open(path, "rb"))
  local text = file:read("a")
  file:close()
  return text
end

local function raw(text)
  return pandoc.RawBlock("html", text)
end

local function attribute(text)
  return (text:gsub("&", "&amp;"):gsub("<", "&lt;"):gsub('"', "&quot;"))
end

local function figure(image)
  local alt = attribute(image.attributes["fig-alt"] or "")
  local svg = read((image.src:gsub("%.png$", ".svg")))
  return raw('<div class="chart" role="img" aria-label="' .. alt .. '">' .. svg .. "</div>")
end

local function scrolling(content, label)
  -- As a list, because the order of a table's keys changes from run to run.
  local attributes = { { "tabindex", "0" }, { "role", "group" }, { "aria-label", label } }
  return pandoc.Div(content, pandoc.Attr("", { "scroll" }, attributes))
end

local function Table(tbl)
  -- The browser knows the window's width, and we do not.
  tbl.colspecs = tbl.colspecs:map(function(spec)
    return { spec[1] }
  end)
  if (tonumber(tbl.attributes.size) or 10) < 9 then
    tbl.classes:insert("dense")
  end
  tbl.attributes = {}
  return tbl
end

local function Div(div)
  if div.classes:includes("exhibit") then
    local label, title, body, note = table.unpack(div.content)
    return pandoc.Blocks({
      raw('<figure class="exhibit" id="' .. attribute(div.identifier) .. '"><figcaption>'),
      label,
      title,
      raw("</figcaption>"),
      body.t == "Table" and scrolling(body, pandoc.utils.stringify(label)) or figure(body.content[1]),
      note or pandoc.Plain({}),
      raw("</figure>"),
    })
  elseif div.classes:includes("equation") then
    local number = div.attributes.number
    div.content = { scrolling(div.content, "Equation " .. (number or "")), number and pandoc.Plain("(" .. number .. ")") }
    return div
  elseif div.classes:includes("fold") then
    local name = attribute(pandoc.utils.stringify(div.content:remove(1)))
    div.content:insert(1, raw("<details><summary>" .. name .. "</summary>"))
    div.content:insert(raw("</details>"))
    return div
  elseif div.identifier == "explorer" then
    div.content = {
      raw('<script type="application/json">' .. read("figures/explorer.json") .. "</script>"),
    }
    return div
  end
end

-- A browser would break the line between a formula and the punctuation that touches it.
local function Inlines(inlines)
  local joined = pandoc.Inlines({})
  for i, inline in ipairs(inlines) do
    local before = i > 1 and inlines[i - 1].t
    if (inline.t == "Math" and before == "Str") or (inline.t == "Str" and before == "Math") then
      joined:insert(pandoc.Span({ joined:remove(), inline }, { class = "unbroken" }))
    else
      joined:insert(inline)
    end
  end
  return joined
end

-- The title is the page's only first-level heading.
local function Header(header)
  header.level = header.level + 1
  return header
end

-- Links to the explorer and to every table and figure. Those that are folded away are listed apart.
local function Pandoc(document)
  local explorer, shown, folded = "", {}, {}
  local function list(blocks, links)
    for _, block in ipairs(blocks) do
      if block.t == "Div" and block.classes:includes("exhibit") then
        local label, title = pandoc.utils.stringify(block.content[1]), pandoc.utils.stringify(block.content[2])
        local link = '<li><a href="#%s"><b>%s</b> %s</a></li>'
        table.insert(links, link:format(attribute(block.identifier), attribute(label), attribute(title)))
      elseif block.t == "Div" and block.identifier == "explorer" then
        explorer = '<p class="explore"><a href="#explorer">Explore the D-study interactively</a></p>'
      elseif block.t == "Div" then
        list(block.content, block.classes:includes("fold") and folded or links)
      end
    end
  end
  local function menu(name, links, state)
    local markup = '<details class="exhibits"%s><summary>%s</summary><ul>%s</ul></details>'
    return #links > 0 and markup:format(state, name, table.concat(links)) or ""
  end
  list(document.blocks, shown)
  document.meta.explore = raw(explorer)
  document.meta.exhibits = raw(menu("Tables and figures", shown, " open") .. menu("More in the full detail", folded, ""))
  return document
end

local function Meta(meta)
  meta["title-text"] = pandoc.RawInline("html", attribute(pandoc.utils.stringify(meta.title)))
  meta.stylesheet = raw(read("style/report.css"))
  meta.scripts = raw(read("style/tooltips.js") .. read("style/explorer.js"))
  return meta
end

return { { Table = Table, Inlines = Inlines, Pandoc = Pandoc }, { Div = Div, Header = Header, Meta = Meta } }
