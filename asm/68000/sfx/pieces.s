;# What the frames of both machines share. src/formats/frame68000.rs says what a decoder may expect.

;# Sets `register` to `base` plus `offset`, which may be large.
;% macro point(register, base, offset)
;% if offset < 32000
	lea	{{ offset }}({{ base }}),{{ register }}
;% else
;% if register != base
	movea.l	{{ base }},{{ register }}
;% endif
	adda.l	#{{ offset }},{{ register }}
;% endif
{%- endmacro %}

;# Gives a decoder its pointers, for a payload that lies `payload_at` bytes after `sfx_start`.
;% macro aim(payload_at, payload_bytes)
	lea	sfx_stream(pc),a0
;% if payload_at < 32000
	lea	sfx_start+{{ payload_at }}(pc),a1
;% else
	lea	sfx_start(pc),a1
	adda.l	#{{ payload_at }},a1
;% endif
{{ point("a2", "a1", payload_bytes) }}	movea.l	a1,a6			; the payload begins with the next code to run
{%- endmacro %}

;# Repeats `instruction`, which deals with a long, for so many bytes. It changes d0.
;% macro each_long(label, bytes, instruction)
;% set longs = (bytes + 3) // 4
;% if longs <= 3
;% for _ in range(longs)
	{{ instruction }}
;% endfor
;% elif longs <= 65536
	{{ "moveq" if longs <= 128 else "move.w" }}	#{{ longs - 1 }},d0
{{ label }}:
	{{ instruction }}
	dbf	d0,{{ label }}
;% else
	move.l	#{{ longs }},d0
{{ label }}:
	{{ instruction }}
	subq.l	#1,d0
	bne.s	{{ label }}
;% endif
{%- endmacro %}

;# Takes a1 = a2 = the end of the payload, and leaves a1 at the end of the contents. If `wants_start`,
;# or they had to be expanded, it leaves a2 at their start. It changes d0, a0, a3 and a4.
;% macro complete(expander, wants_start)
;% if expander
	lea	sfx_contents(pc),a0
	movea.l	a1,a3
{{ expander | trim }}
;% elif wants_start
	lea	sfx_contents(pc),a2
;% endif
{%- endmacro %}

;% macro add_base(base, field)
;% if base[0] == "d"
	add.l	{{ base }},{{ field }}
;% else
	move.l	{{ base }},d1
	add.l	d1,{{ field }}
;% endif
{%- endmacro %}

;# Relocates the contents from a2 to a1, as src/sfx/m68000/relocate.rs has prepared them. It changes
;# d0, d1 and a0.
;% macro relocate(relocator)
;% if relocator.markers
	movea.l	a2,a0
sfx_relocate:
	move.w	(a0)+,d0		; a marker stands for the upper word of an address
;% for markers in relocator.markers
	{{ "subq.w" if 1 <= markers.step <= 8 else "subi.w" }}	#{{ markers.step }},d0
;% if markers.last_page
	cmpi.w	#{{ markers.last_page }},d0
	bhi.s	sfx_unmarked_{{ loop.index }}
;% else
	bne.s	sfx_unmarked_{{ loop.index }}
;% endif
	move.w	d0,-(a0)
{{ add_base(markers.base, "(a0)+") }}sfx_unmarked_{{ loop.index }}:
;% endfor
	cmpa.l	a1,a0
	bcs.{{ "s" if relocator.markers | length <= 6 else "w" }}	sfx_relocate
;% endif
;% if relocator.unmarked and relocator.unmarked[-1].offset >= 32768
	movea.l	a2,a0
;% for address in relocator.unmarked
{{ point("a0", "a0", address.step) }}{{ add_base(address.base, "(a0)") }}
;% endfor
;% else
;% for address in relocator.unmarked
{{ add_base(address.base, address.offset ~ "(a2)") }}
;% endfor
;% endif
{%- endmacro %}

;# Makes an Amiga with a 68020 or later see the code that was just written. It takes exec in a6.
;% macro amiga_flush()
	cmpi.w	#37,20(a6)		; the version that brought the call
	bcs.s	sfx_flushed
	jsr	-636(a6)		; CacheClearU
sfx_flushed:
{%- endmacro %}
