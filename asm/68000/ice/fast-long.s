;# The fastest decoder for 32-bit units. It takes a5 = the end of the stream, a6 = the end of the
;# output and a1 = its start.
;% import "68000/ice/copy.s" as copy

;# The next bit, in the carry.
;% macro bit(label)
	dbf	d6,ice_{{ label }}_bit
	bsr.w	ice_refill
ice_{{ label }}_bit:
	add.l	d7,d7
{%- endmacro %}

;# The next `width` bits, in d0.
;% macro field(label, width)
	{{ "subq" if width <= 8 else "subi" }}.w	#{{ width }},d6
	bpl.s	ice_{{ label }}_held
	moveq	#{{ width }},d0
	bsr.w	ice_straddle
	bra.s	ice_{{ label }}_read
ice_{{ label }}_held:
;% if width <= 8
	rol.l	#{{ width }},d7
;% else
	swap	d7
	ror.l	#{{ 16 - width }},d7
;% endif
	move.w	d7,d0
ice_{{ label }}_read:
	andi.w	#{{ (2 ** width - 1) | hex }},d0
{%- endmacro %}

;% macro load_unit()
	subq.l	#4,a5			; at any alignment: movep loads a high byte unshifted
	movep.w	0(a5),d7
	move.b	1(a5),d7
	swap	d7
	movep.w	2(a5),d7
	move.b	3(a5),d7
{%- endmacro %}

;% macro next()
;% if in_place
	cmpa.l	a5,a6
	bcc.w	ice_packet
	bra.w	ice_stopped
;% else
	bra.w	ice_packet
;% endif
{%- endmacro %}

;% macro start()
	movea.l	a1,a4
	subq.l	#4,a5
	movea.l	a5,{{ "a2" if dialect == "v0" else "a0" }}
	bsr.s	ice_long
	move.l	d1,d7
	moveq	#32,d6
ice_anchor:
	subq.w	#1,d6			; the anchor bit and the zeros below it are no data
	lsr.l	#1,d1
	bcc.s	ice_anchor
	bra.w	ice_packet
{%- endmacro %}

;% macro body(compact)

;   d7.l  the unit, with its next bit on top
;   d6.w  how many of its bits are left
;   a2    the routine that copies this match's length
;   a4    the output's start
ice_refill:
{{ load_unit() }}
	moveq	#31,d6
	rts

; Reads a field of d0 bits into the low end of d0, when the unit is -d6 bits short.
ice_straddle:
	add.w	d6,d0
	rol.l	d0,d7
	move.w	d7,d0
	swap	d0			; the old bits in the high word,
{{ load_unit() }}
	swap	d7
	move.w	d7,d0			; and the new ones right below them
	swap	d7
	neg.w	d6
	lsl.l	d6,d0
	swap	d0
	rol.l	d6,d7
	neg.w	d6
	addi.w	#32,d6
	rts

; The count is the sum of ever wider fields, up to the first that is not all ones.
ice_2_literals:
	moveq	#1,d1			; the count - 1
;% for width in [2, 2, 3]
{{ field("count_" ~ loop.index, width) }}
	add.w	d0,d1
	subq.w	#{{ 2 ** width - 1 }},d0
	bne.{{ "w" if loop.first else "s" }}	ice_few_literals
;% endfor
;% if dialect == "v0"
{{ field("count_4", 10) }}
;% else
{{ field("count_4", 8) }}
	cmpi.w	#255,d0
	bne.s	ice_many_literals
	add.w	d0,d1
{{ field("count_5", 15) }}
ice_many_literals:
;% endif
	add.w	d0,d1
	addq.w	#1,d1
	movea.l	a5,a1
	bsr.w	ice_bulk
	movea.l	a1,a5
	bra.s	ice_after_literals
ice_literals:
{{ bit("literals") }}
	bcs.w	ice_2_literals
	moveq	#0,d1
ice_few_literals:
	move.b	-(a5),-(a6)
	dbf	d1,ice_few_literals
ice_after_literals:
;% if in_place
	cmpa.l	a5,a6
	bcc.s	ice_match
ice_to_stopped:
	bra.w	ice_stopped
;% else
	bra.s	ice_match
ice_to_stopped:
	bra.w	ice_stopped
;% endif

ice_packet:
{{ bit("packet") }}
	bcs.s	ice_literals
ice_match:
	cmpa.l	a4,a6
	beq.s	ice_to_stopped
{{ bit("match") }}
	bcs.s	ice_three
{{ bit("pair") }}
	bcc.s	ice_near_pair
{{ field("far_pair", 9) }}
	move.b	65(a6,d0.w),-(a6)	; the source moves down with a6
	move.b	65(a6,d0.w),-(a6)
{{ next() }}
ice_near_pair:
{{ field("near_pair", 6) }}
	move.b	1(a6,d0.w),-(a6)
	move.b	1(a6,d0.w),-(a6)
{{ next() }}

ice_three:
	lea	ice_copy_3(pc),a2
{{ bit("three") }}
	bcc.s	ice_offset
{{ bit("four") }}
	bcs.s	ice_six
	lea	ice_copy_4(pc),a2
{{ bit("five") }}
	bcc.s	ice_offset
	lea	ice_copy_5(pc),a2

; The copy routines get d0 = offset value - 32.
ice_offset:
{{ bit("offset") }}
	bcc.s	ice_middle
{{ bit("far") }}
	bcc.s	ice_near
{{ field("far", 12) }}
	addi.w	#256,d0
	jmp	(a2)
ice_middle:
{{ field("middle", 8) }}
	jmp	(a2)
ice_six:
	bra.s	ice_six_up
ice_near:
{{ field("near", 5) }}
	subi.w	#32,d0
	jmp	(a2)

ice_six_up:
{{ bit("six") }}
	bcs.s	ice_ten
{{ field("six", 2) }}
	lsl.w	#3,d0			; each of the four routines has 8 bytes
	lea	ice_copy_6(pc,d0.w),a2
	bra.w	ice_offset
ice_ten:
{{ field("ten", 10) }}
	move.w	d0,d1
	lea	ice_copy_long(pc),a2
	bra.w	ice_offset

;% set shared = 5 if in_place else 6
;% for length in range(shared, 10)
{{ copy.match(length, true) }}
;% endfor
{{ copy.long_match(next()) }}

;% for length in range(3, shared)
{{ copy.match(length) }}
{{ next() }}
;% endfor
ice_stopped:
{%- endmacro %}

;# Leaves the picture's blocks - 1 in d0. a0 is the header.
;% macro trailer()
{{ bit("picture") }}
	bcc.w	ice_no_picture
	lea	12(a0),a2
	cmpa.l	a2,a5
	bcs.w	ice_no_picture		; that bit came from the header: there is no trailer
	move.w	#3999,d0		; a screen's blocks - 1
{%- endmacro %}

;% macro tail(compact)
{%- endmacro %}
