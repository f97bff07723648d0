-- Numbers Quarto's tables, figures and equations, and resolves @tbl-, @fig-, @eq- and @sec-.
--
-- A table or figure becomes a Div of the class "exhibit" that holds its label, title, body and note, in
-- APA's order. Identifiers are spelled out (table-icc), so that Quarto does not number them a second time.

local KINDS = { tbl = "Table", fig = "Figure", eq = "Equation" }
local prefix, counts, targets = "", {}, {}

local function register(label, kind)
  counts[kind] = (counts[kind] or 0) + 1
  local number = prefix .. counts[kind]
  local id = KINDS[kind]:lower() .. label:sub(#kind + 1)
  targets[label] = { id = id, text = pandoc.Inlines({ pandoc.Str(KINDS[kind] .. "\u{a0}" .. number) }) }
  return targets[label], number
end

local function part(class, content)
  return pandoc.Div(content, { class = class })
end

local function exhibit(div, kind, note)
  local target = register(div.identifier, kind)
  local parts = pandoc.Blocks({
    part("exhibit-label", pandoc.Para(target.text)),
    part("exhibit-title", div.content[#div.content]),
    div.content[1],
  })
  parts[4] = note
  return pandoc.Div(parts, { id = target.id, class = "exhibit" })
end

local function is_display(inline)
  return inline.t == "Math" and inline.mathtype == "DisplayMath"
end

local function is_blank(inline)
  return inline ~= nil and (inline.t == "Space" or inline.t == "SoftBreak")
end

-- Each displayed equation becomes a block of its own, after which its paragraph goes on without an indent.
local function split_at_equations(paragraph)
  local blocks, words, inlines, i = pandoc.Blocks({}), pandoc.Inlines({}), paragraph.content, 1
  local function close_paragraph()
    if #words > 0 then
      blocks:insert(#blocks > 0 and part("continued", pandoc.Para(words)) or pandoc.Para(words))
    end
    words = pandoc.Inlines({})
  end
  while i <= #inlines do
    if is_display(inlines[i]) then
      close_paragraph()
      local equation = part("equation", pandoc.Para({ inlines[i] }))
      local after = is_blank(inlines[i + 1]) and i + 2 or i + 1
      local label = inlines[after] and (inlines[after].text or ""):match("^{#(eq%-[^}]+)}$")
      if label then
        local target, number = register(label, "eq")
        equation.identifier, equation.attributes.number, i = target.id, number, after
      end
      blocks:insert(equation)
    elseif #words > 0 or not is_blank(inlines[i]) then
      words:insert(inlines[i])
    end
    i = i + 1
  end
  close_paragraph()
  return blocks
end

local function has_class(block, class)
  return block ~= nil and block.t == "Div" and block.classes:includes(class)
end

local function number(blocks)
  local numbered, taken = pandoc.Blocks({}), nil
  for i, block in ipairs(blocks) do
    local kind = block.t == "Div" and block.identifier:match("^(%l+)%-")
    if kind == "tbl" or kind == "fig" then
      taken = has_class(blocks[i + 1], "note") and i + 1 or nil
      -- The details repeat some exhibits of the report, and then link to those.
      if not targets[block.identifier] then
        numbered:insert(exhibit(block, kind, taken and blocks[taken]))
      end
    elseif has_class(block, "fold") then
      block.content = number(block.content)
      numbered:insert(block)
    elseif block.t == "Para" and block.content:find_if(is_display) then
      numbered:extend(split_at_equations(block))
    elseif i ~= taken then
      numbered:insert(block)
    end
    -- APA does not number headings, so a reference gives the heading's words.
    if block.t == "Header" then
      targets[block.identifier] = { id = block.identifier, text = block.content }
    end
  end
  -- The "where ..." that ends an equation's sentence starts no new paragraph.
  for i, block in ipairs(numbered) do
    if has_class(numbered[i - 1], "equation") and block.t == "Para" then
      numbered[i] = pandoc.utils.stringify(block):match("^[a-z]") and part("continued", block) or block
    end
  end
  return numbered
end

local function resolve(cite)
  local links = pandoc.Inlines({})
  for _, citation in ipairs(cite.citations) do
    local kind = citation.id:match("^(%l+)%-")
    if KINDS[kind] or kind == "sec" then
      local target = targets[citation.id]
      if not target then
        pandoc.log.warn("nothing is labeled " .. citation.id)
      end
      links:extend(#links > 0 and { pandoc.Str(","), pandoc.Space() } or {})
      links:insert(target and pandoc.Link(target.text, "#" .. target.id) or pandoc.Strong("?@" .. citation.id))
    end
  end
  return #links > 0 and links or nil
end

function Pandoc(document)
  prefix = pandoc.utils.stringify(document.meta["number-prefix"] or "")
  if document.meta.folded and FORMAT:match("html") then
    local file = assert(io.open("sections/_details.qmd", "rb"))
    document.blocks:extend(pandoc.read(file:read("a"), "markdown").blocks)
    file:close()
  end
  document.blocks = number(document.blocks)
  return document:walk({ Cite = resolve })
end
