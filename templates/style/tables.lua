-- Fits each table to the text width, marks the rows that name a block, and keeps an estimate on the line of
-- its interval.
--
-- Headers wrap first. The type shrinks by a point if that keeps every row on one line, and further only
-- when wrapping long cells is not enough.

local TEXT_WIDTH = 450 -- points, on A4; letter paper is a little wider
local SIZE, SMALLER, SMALL = 10, 9, 8 -- points
local MOST_ROWS_UNBROKEN = 16
-- A word processor may put a wider font in the place of ours, and would then break a number in two.
local SLACK = FORMAT == "docx" and 1.25 or 1
local GAP, INDENT, PHRASE = 1.1, 1, 15 -- ems: between columns; under a block's name; a cell that may wrap

local function ems(text)
  local width = 0
  for _, code in utf8.codes(text) do
    local character = utf8.char(code)
    if code >= 0x2E80 or character:find("^[%%MWm]") or character == "—" then
      width = width + (code < 128 and 0.85 or 1)
    elseif code == 0xA0 or character:find("^[ .,:;()%[%]fijlrt]") then
      width = width + 0.3
    else
      width = width + ((character:find("^[A-Z]") or code > 0x7F) and 0.66 or 0.5)
    end
  end
  return width
end

local function omitted()
  return {}
end

-- The widths of a cell's longest word and of all its text.
local function measure(cell)
  local function symbols(formula)
    return pandoc.Str((formula.text:gsub("\\%a+{", ""):gsub("\\%a+", "x"):gsub("[{}^_ ]", "")))
  end
  local text, longest = pandoc.utils.stringify(cell.contents:walk({ Math = symbols, Superscript = omitted })), 0
  for word in text:gmatch("[^ ]+") do
    longest = math.max(longest, ems(word))
  end
  return math.min(longest, PHRASE), ems(text), text
end

local function names_block(row)
  local first = row.cells[1].contents[1]
  local span = first and first.content[1]
  return span ~= nil and span.t == "Span" and span.classes:includes("block-heading")
end

local function total(widths)
  local sum = 0
  for _, width in ipairs(widths) do
    sum = sum + width
  end
  return sum
end

-- The widest of the layouts that fits, moved toward the next one until it fills the room.
local function fill(layouts, room)
  local fitting = 1
  while layouts[fitting + 1] and total(layouts[fitting + 1]) <= room do
    fitting = fitting + 1
  end
  local narrow, wide, widths = layouts[fitting], layouts[fitting + 1], {}
  local spare = room - total(narrow)
  for column, width in ipairs(narrow) do
    local share = wide and (wide[column] - width) / (total(wide) - total(narrow)) or 1 / #narrow
    widths[column] = width + share * spare
  end
  return widths
end

local function Table(tbl)
  local rows, body = pandoc.List(), tbl.bodies[1]
  for _, row in ipairs(body and body.body or {}) do
    if names_block(row) then
      row.cells = { pandoc.Cell(pandoc.Plain(pandoc.Emph(row.cells[1].contents[1].content)), "AlignLeft", 1, #tbl.colspecs) }
      row.attr = pandoc.Attr("", { "block-heading" })
      tbl.classes = pandoc.List({ "blocks" })
    else
      rows:insert(row)
    end
  end

  local words, phrases, cells, roomy, lines, aligns, figures = {}, {}, {}, {}, {}, {}, {}
  for column, spec in ipairs(tbl.colspecs) do
    local word, header, longest, numeric = 0, 0, 0, true
    if tbl.head.rows[1] then
      word, header = measure(tbl.head.rows[1].cells[column])
    end
    for _, row in ipairs(rows) do
      local cell_word, cell, text = measure(row.cells[column])
      local indent = column == 1 and tbl.classes:includes("blocks") and INDENT or 0
      word, longest = math.max(word, cell_word + indent), math.max(longest, cell + indent)
      numeric = numeric and not text:find("[a-df-zA-Z%[(]")
    end
    words[column] = word + GAP
    phrases[column] = math.max(word, math.min(longest, PHRASE)) + GAP
    cells[column] = math.max(word, longest) + GAP
    roomy[column] = math.max(word, longest) * SLACK + GAP
    lines[column] = math.max(header + GAP, roomy[column])
    -- Numbers line up on the right; words and intervals are centered.
    aligns[column] = spec[1] == "AlignLeft" and "AlignLeft" or numeric and "AlignRight" or "AlignCenter"
    figures[column] = string.format("%.2f", longest)
  end

  local size = math.min(SIZE, math.max(SMALL, TEXT_WIDTH / total(phrases)), TEXT_WIDTH / total(words))
  if TEXT_WIDTH / total(cells) >= SMALLER then
    size = math.min(SIZE, TEXT_WIDTH / total(cells) - 0.01)
  end
  local room, colspecs = TEXT_WIDTH / size, {}
  for column, width in ipairs(fill({ words, phrases, cells, roomy, lines }, room)) do
    colspecs[column] = { aligns[column], width / room }
  end
  tbl.colspecs = colspecs
  tbl.attributes.size = string.format("%.1f", size)
  tbl.attributes.breakable = tostring(#rows > MOST_ROWS_UNBROKEN)
  tbl.attributes.longest = table.concat(figures, " ")
  return tbl
end

local function text_at(inlines, position)
  local inline = inlines[position]
  return inline and inline.t == "Str" and inline.text or ""
end

local RELATIONS = { ["≤"] = true, ["≥"] = true }

-- Makes one word of "≥ 400", of ".87 [.75, .94]" and of ".87, 95% CI [.75, .94]".
local function Inlines(inlines)
  for i = #inlines, 3, -1 do
    if RELATIONS[text_at(inlines, i - 2)] and inlines[i - 1].t == "Space" and text_at(inlines, i):find("%d") then
      inlines[i - 1] = pandoc.Str("\u{a0}")
    end
    if text_at(inlines, i):find("^%[[^%a%]]+,\u{a0}") then
      local named = text_at(inlines, i - 2):find("^Cr?I$") and text_at(inlines, i - 4) == "95%"
      local first = named and i - 6 or i - 2
      if text_at(inlines, first):find("%d") then
        for space = first + 1, i - 1, 2 do
          inlines[space] = inlines[space].t == "Space" and pandoc.Str("\u{a0}") or inlines[space]
        end
      end
    end
  end
  return inlines
end

return { { Inlines = Inlines }, { Table = Table } }
