;# The smallest decoder, for every dialect. It takes a5 = the end of the stream, a6 = the end of
;# the output and a1 = its start, and keeps d1, a0, a1 and a3.

;% macro bit_reader()
; The next bit, in the carry. The lowest set bit of d7 marks the end of its bits, so that no
; counter is needed: when the mark leaves, d7 is zero, and X holds the 1 that marks the next unit.
ice_bit:
;% if long_units
	add.l	d7,d7
	bne.s	ice_return
	bsr.s	ice_unit
	addx.l	d7,d7
ice_return:
	rts

ice_unit:
	moveq	#3,d5			; by bytes, for any alignment; X stays as it is
ice_unit_byte:
	move.b	-(a5),d7
	ror.l	#8,d7
	dbf	d5,ice_unit_byte
	rts
;% else
	add.b	d7,d7
	bne.s	ice_return
	move.b	-(a5),d7
	addx.b	d7,d7
ice_return:
	rts
;% endif
{%- endmacro %}

;% macro start()
;% if long_units
	bsr.s	ice_unit		; the first unit brings its own end mark
;% else
	move.b	-(a5),d7		; the first unit brings its own end mark
;% endif
	bra.{{ "w" if long_units and in_place else "s" }}	ice_literals
{%- endmacro %}

;% macro body(compact)
ice_field_one:
	add.w	d0,d4
	bra.s	ice_field_next

; Reads the code whose rows are at (a2) into d4. Each 1 bit of its prefix skips a row.
ice_code:
	move.w	(a2)+,d4
	move.w	d4,d2
	lsr.w	#7,d4			; the row's first value, and in the carry "last row"
	bcs.s	ice_field
	bsr.s	ice_bit
	bcs.s	ice_code
; Adds a field to d4. Its width is the low nibble of d2, which is cleared unless all bits are 1.
ice_field:
	moveq	#1,d0
	rol.w	d2,d0			; a word comes round every 16 steps: no mask needed
ice_field_next:
	lsr.w	#1,d0			; the bit's weight, which counts the bits as well
	beq.s	ice_return
	bsr.s	ice_bit
	bcs.s	ice_field_one
	moveq	#0,d2
	bra.s	ice_field_next

;% if not compact
{{ bit_reader() }}

;% endif
ice_match:
	bsr.s	ice_code		; a2 has just passed the literal widths
	lea	ice_pair_rows(pc),a2
	move.w	d4,d3			; length - 2
	beq.s	ice_offset
	addq.l	#4,a2			; on to the offsets of longer matches
ice_offset:
	bsr.s	ice_code
;% if not long_units
	tst.w	d4			; value 0 repeats the byte above
	beq.s	ice_match_start
;% endif
	add.w	d3,d4
ice_match_start:
	addq.w	#1,d3
ice_match_byte:
	move.b	{{ 1 if long_units else 0 }}(a6,d4.w),-(a6)	; the source moves down with a6
	dbf	d3,ice_match_byte
;% if in_place
	cmpa.l	a5,a6
	bcs.{{ "w" if picture else "s" }}	ice_overtaken
;% endif

ice_literals:
	lea	ice_literal_widths(pc),a2
	move.l	(a2)+,d2
	moveq	#0,d4
ice_count:
	bsr.s	ice_field		; the count is the sum of ever wider fields,
	lsr.l	#4,d2			; up to the first that is not all ones
	bne.s	ice_count
	bra.s	ice_literal_next
ice_literal:
	move.b	-(a5),-(a6)
ice_literal_next:
	dbf	d4,ice_literal
;% if in_place
	cmpa.l	a5,a6
	bcs.s	ice_overtaken
;% endif
	cmpa.l	a1,a6
	bne.s	ice_match
{%- endmacro %}

;# Leaves the picture's blocks - 1 in d0. a0 is the start of the stream.
;% macro trailer()
	bsr.s	ice_bit			; the picture flag
	bcc.s	ice_no_picture
	move.w	#3999,d0		; a screen's blocks - 1
	cmpa.l	a0,a5
	bcs.s	ice_no_picture		; that bit came from the header: there is no trailer
;% if not long_units
	beq.s	ice_picture
	movep.w	1(a0),d0		; two bytes are left, and they are the size
	move.b	(a0),d0
ice_picture:
;% endif
{%- endmacro %}

;% macro tail(compact)
;% if compact

{{ bit_reader() }}
;% endif

ice_literal_widths:
	dc.l	{{ "$00a32211" if dialect == "v0" else "$0f832211" }}		; from the low nibble up
; Rows: first value * 128 + last row * 64 + width. Lengths count from 2.
	dc.w	0*128+0,1*128+0,2*128+1,4*128+2,8*128+64+10
ice_pair_rows:
	dc.w	0*128+6,64*128+64+9
	dc.w	32*128+8,0*128+5,288*128+64+12
{%- endmacro %}
