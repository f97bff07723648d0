<?xml version="1.0" encoding="UTF-8"?>
{#- APA style. Lengths are in twentieths of a point, and type sizes in half points. #}
{%- macro paragraph(name, base="Normal", keep=false, before=0, after=0, line=240, indent=0, first=0, center=false, outline=none, bold=false, italic=false, size=24, offered=true, close=false) %}
  <w:style w:type="paragraph" w:styleId="{{ name | title | replace(' ', '') }}">
    <w:name w:val="{{ name }}"/><w:basedOn w:val="{{ base }}"/>{% if offered %}<w:qFormat/>{% endif %}
    <w:pPr>
      {%- if keep %}<w:keepNext/><w:keepLines/>{% endif -%}
      <w:spacing w:before="{{ before }}" w:after="{{ after }}" w:line="{{ line }}" w:lineRule="auto"/>
      {%- if indent or first %}<w:ind w:left="{{ indent }}" w:{{ "hanging" if first < 0 else "firstLine" }}="{{ first | abs }}"/>{% endif %}
      {%- if close %}<w:contextualSpacing/>{% endif %}
      {%- if center %}<w:jc w:val="center"/>{% endif %}
      {%- if outline is not none %}<w:outlineLvl w:val="{{ outline }}"/>{% endif -%}
    </w:pPr>
    <w:rPr>{% if bold %}<w:b/>{% endif %}{% if italic %}<w:i/>{% endif %}<w:sz w:val="{{ size }}"/></w:rPr>
  </w:style>
{%- endmacro %}
<w:styles xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main">
  <w:docDefaults>
    <w:rPrDefault><w:rPr>
      <w:rFonts w:ascii="Times New Roman" w:hAnsi="Times New Roman" w:cs="Times New Roman"/>
      <w:sz w:val="24"/><w:lang w:val="en-US"/>
    </w:rPr></w:rPrDefault>
    <w:pPrDefault><w:pPr><w:widowControl/></w:pPr></w:pPrDefault>
  </w:docDefaults>
  <w:style w:type="paragraph" w:default="1" w:styleId="Normal"><w:name w:val="Normal"/><w:qFormat/></w:style>
  {{- paragraph("Title", keep=true, after=240, center=true, bold=true, size=28) }}
  {{- paragraph("Byline", after=120, center=true) }}
  {{- paragraph("Author", after=120, center=true) }}
  {{- paragraph("Date", after=120, center=true) }}
  {{- paragraph("heading 1", keep=true, before=240, line=480, center=true, outline=0, bold=true) }}
  {{- paragraph("heading 2", keep=true, before=120, line=480, outline=1, bold=true) }}
  {{- paragraph("heading 3", keep=true, line=480, outline=2, bold=true, italic=true) }}
  {{- paragraph("Body Text", line=480, first=720) }}
  {{- paragraph("First Paragraph", base="BodyText", line=480) }}
  {{- paragraph("Continued Text", line=480) }}
  {{- paragraph("Compact", after=120) }}
  {{- paragraph("Equation", before=60, after=240, center=true) }}
  {{- paragraph("Bibliography", line=480, indent=720, first=-720) }}
  {{- paragraph("Exhibit Label", keep=true, before=240, after=120, bold=true) }}
  {{- paragraph("Exhibit Title", keep=true, after=120, italic=true) }}
  {{- paragraph("Figure", keep=true, center=true) }}
  {{- paragraph("Note", before=120, after=300, size=20, close=true) }}
  {%- for name, indent in [("Cell", 0), ("Stub", 180)] %}
  {%- for points in [10, 9, 8, 7] %}
  {%- for kept in ["", " Kept"] %}
  {{- paragraph(name ~ " " ~ points ~ kept, keep=kept, before=40, after=40, indent=indent, size=2 * points, offered=false) }}
  {%- endfor %}{% endfor %}{% endfor %}
  <w:style w:type="character" w:styleId="Hyperlink"><w:name w:val="Hyperlink"/></w:style>
  <w:style w:type="character" w:styleId="VerbatimChar">
    <w:name w:val="Verbatim Char"/><w:rPr><w:rFonts w:ascii="Courier New" w:hAnsi="Courier New"/></w:rPr>
  </w:style>
  <w:style w:type="table" w:default="1" w:styleId="Table">
    <w:name w:val="Table"/><w:qFormat/>
    <w:tblPr>
      <w:tblBorders><w:top w:val="single" w:sz="6"/><w:bottom w:val="single" w:sz="6"/></w:tblBorders>
      <w:tblCellMar><w:left w:w="50" w:type="dxa"/><w:right w:w="50" w:type="dxa"/></w:tblCellMar>
    </w:tblPr>
    <w:trPr><w:cantSplit/></w:trPr>
    <w:tblStylePr w:type="firstRow">
      <w:tcPr>
        <w:tcBorders><w:top w:val="single" w:sz="6"/><w:bottom w:val="single" w:sz="4"/></w:tcBorders>
        <w:vAlign w:val="bottom"/>
      </w:tcPr>
    </w:tblStylePr>
  </w:style>
</w:styles>
