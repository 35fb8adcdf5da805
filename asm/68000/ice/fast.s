;# The fastest decoder for 8-bit units. It takes a5 = the end of the stream, a6 = the end of the
;# output and a1 = its start.
;% import "68000/ice/copy.s" as copy

;% macro advance_1()
	lsl.l	#8,d5			; on by one byte
	move.b	-(a5),d5
{%- endmacro %}

;% macro advance_2()
	swap	d5			; on by two bytes: movep loads a high byte unshifted
	movep.w	-1(a5),d5
	subq.l	#2,a5
	move.b	(a5),d5
{%- endmacro %}

;% macro take(mask, to="d0")
	move.l	d5,{{ to }}
	lsl.l	d6,{{ to }}			; one shift places both the field and the next window
	move.w	{{ to }},d7
	swap	{{ to }}
	{{ "andi" if mask is startingwith "#" else "and" }}.w	{{ mask }},{{ to }}
{%- endmacro %}

;% macro far(label)
	cmp.w	a0,d6
	bcs.s	{{ label }}
	subq.w	#8,d6
	movep.w	0(a5),d5		; on by one byte, without a shift
	move.b	-(a5),d5
{{ label }}:
{{ advance_2() }}
{{ take("d2") }}
	add.w	a3,d0
{%- endmacro %}

;% macro next(limit="w")
	cmpa.l	a4,a6
	bhi.{{ limit }}	ice_packet
	bra.w	ice_match_limit
{%- endmacro %}

;% macro start()
	movea.l	{{ "a6,a4" if in_place else "a1,a4" }}
	movem.w	ice_constants(pc),d2-d4/a0/a3
	move.b	-(a5),d5
	moveq	#0,d6
ice_anchor:
	addq.w	#1,d6			; drop the anchor bit and the zeros below it
	lsr.b	#1,d5
	bcc.s	ice_anchor
ice_first_bytes:
	lsl.w	#8,d5
	move.b	-(a5),d5
	bclr	#3,d6			; again, if the first byte held nothing else
	bne.s	ice_first_bytes
	move.w	d5,d7
	lsl.w	d6,d7
	bra.w	ice_packet
{%- endmacro %}

;% macro body(compact)

; No bit is fetched alone. The decoder looks one byte ahead, so a window always holds every
; prefix of the next packet, and these are tested without a check for the end of a byte. The
; path taken tells how many bits they were, and the position moves once, past the offset too.
;
;   d5.w  the current byte of code bits, then the byte at (a5); older bytes above
;   d6.w  how many bits of the current byte are used, 0-7
;   d7.w  the window: d5.w shifted left by d6
;   a2    the routine that copies this match's length
;   a4    the output may go down to here without a closer look
;   d2, d3, d4, a0, a3 hold constants, which are 4 cycles faster than immediates
ice_constants:
	dc.w	$fff,$ff,$1ff,8,256

; Literal bytes follow the byte with the count's last bit, so the look-ahead byte is the first of
; them. These paths leave d6 one short, as if that last bit were the 0 that says "no literals".
ice_15_literals:
{{ advance_2() }}
	subq.w	#4,d6			; 17 bits in all, of which d6 had 5
{{ take("d3", "d1") }}
	cmp.w	d3,d1
	bne.s	ice_many_literals
	addq.w	#6,d6			; 15 more bits
ice_270_literals:
{{ advance_1() }}
	bclr	#3,d6
	bne.s	ice_270_literals
	addq.w	#1,d6
{{ take("#$7fff", "d1") }}
	add.w	d3,d1
ice_many_literals:
	subq.w	#1,d6
	addi.w	#15,d1
	lea	1(a5),a1
	bsr.w	ice_bulk
	movea.l	a1,a5
	bra.w	ice_after_literals

ice_8_literals:
	cmpi.w	#$fc00,d7
	bcc.s	ice_15_literals
	addq.w	#3,d6
	rol.w	#7,d7
	moveq	#14,d1
	subq.l	#6,a2
	bra.s	ice_counted_literals
ice_5_literals:
	addq.w	#2,d6
	subq.l	#6,a2
	cmpi.w	#$e000,d7
	bcc.s	ice_8_literals
	rol.w	#4,d7
	moveq	#6,d1
ice_counted_literals:
	and.w	d7,d1			; twice the field: the size of that many moves
	suba.w	d1,a2
	bra.s	ice_few_literals
ice_4_literals:
	add.w	d7,d7
	bmi.s	ice_5_literals
	subq.l	#4,a2
	bra.s	ice_few_literals
ice_2_literals:
	addq.w	#3,d6
	lea	ice_last_literal(pc),a2
	add.w	d7,d7
	bmi.s	ice_4_literals
	add.w	d7,d7
	bpl.s	ice_few_literals
	subq.l	#2,a2
ice_few_literals:
	cmp.w	a0,d6
	bcs.s	ice_first_literal
	subq.w	#8,d6			; the count ended in the look-ahead byte
	lsl.w	#8,d5
	subq.l	#1,a5
ice_first_literal:
	move.b	(a5),-(a6)
	jmp	(a2)
{{ copy.moves(12, source="a5") }}
ice_last_literal:
	move.b	-(a5),-(a6)
	bra.s	ice_after_literals

ice_near_pair:
	addq.w	#1,d6			; 9 bits in all
	cmp.w	a0,d6
	bcs.s	ice_near_pair_1
	subq.w	#8,d6
{{ advance_1() }}
ice_near_pair_1:
{{ advance_1() }}
{{ take("#63") }}
	move.b	0(a6,d0.w),-(a6)	; the source moves down with a6
	move.b	0(a6,d0.w),-(a6)
{{ next("s") }}

ice_1_literal_later:
	moveq	#0,d6			; the count ended in the look-ahead byte
	lsl.w	#8,d5
	move.b	-(a5),d5
	bra.s	ice_1_literal
ice_literals:
	bmi.s	ice_2_literals
	addq.w	#1,d6
	cmp.w	a0,d6
	beq.s	ice_1_literal_later
ice_1_literal:
	move.b	d5,-(a6)
ice_after_literals:
	move.b	-(a5),d5
	cmpa.l	a4,a6
	bls.s	ice_to_literal_limit
ice_match:
	move.w	d5,d7
	lsl.w	d6,d7
	add.w	d7,d7
	bmi.s	ice_longer

ice_pair:
	add.w	d7,d7
	bpl.s	ice_near_pair
	subq.w	#4,d6			; 12 bits in all
	bcs.s	ice_far_pair_1
{{ advance_2() }}
ice_far_pair:
{{ take("d4") }}
	move.b	64(a6,d0.w),-(a6)
	move.b	64(a6,d0.w),-(a6)
{{ next("s") }}
ice_far_pair_1:
	addq.w	#8,d6
{{ advance_1() }}
	bra.s	ice_far_pair
ice_to_literal_limit:
	bra.w	ice_literal_limit

ice_packet:
	add.w	d7,d7			; two bits at once: literals in C, length in N
	bcs.s	ice_literals
	bpl.s	ice_pair
ice_longer:
	add.w	d7,d7
	bmi.s	ice_four

; From here on d6 counts the length's bits too, less 2, so that a far offset adds whole bytes.
	addq.w	#1,d6
;% if not in_place
	add.w	d7,d7			; three bytes from afar are common enough for their own path
	bpl.s	ice_three_middle
	add.w	d7,d7
	bpl.s	ice_three_near
{{ far("ice_three_far") }}
{{ copy.match(3) }}
{{ next("s") }}
ice_three_near:
	lea	ice_copy_3(pc),a2
	bra.w	ice_near
ice_three_middle:
	lea	ice_copy_3(pc),a2
	bra.s	ice_middle
;% else
	lea	ice_copy_3(pc),a2
	bra.s	ice_offset
;% endif

ice_four:
	add.w	d7,d7
	bmi.s	ice_six
	addq.w	#3,d6
	lea	ice_copy_4(pc),a2
	add.w	d7,d7
	bpl.s	ice_offset
	lea	ice_copy_5(pc),a2

; The copy routines get d0 = offset value - 32.
ice_offset:
	add.w	d7,d7
ice_offset_prefix:
	bpl.s	ice_middle
	add.w	d7,d7
	bpl.s	ice_near
{{ far("ice_far") }}
	jmp	(a2)

;% if in_place
ice_middle_1:
	addq.w	#8,d6
{{ advance_1() }}
	bra.s	ice_middle_field
;% endif
ice_middle:
	subq.w	#5,d6
	bcs.s	ice_middle_1
{{ advance_2() }}
ice_middle_field:
{{ take("d3") }}
	jmp	(a2)
;% if not in_place
ice_middle_1:
	addq.w	#8,d6
{{ advance_1() }}
{{ take("d3") }}
	jmp	(a2)
;% endif

ice_six:
	addq.w	#5,d6
	add.w	d7,d7
	bmi.s	ice_ten
	add.w	d7,d7
	bmi.s	ice_eight
	lea	ice_copy_6(pc),a2
	add.w	d7,d7
	bpl.s	ice_offset
	lea	ice_copy_7(pc),a2
	bra.s	ice_offset
ice_eight:
	lea	ice_copy_8(pc),a2
	add.w	d7,d7
	bpl.s	ice_offset
	lea	ice_copy_9(pc),a2
	bra.s	ice_offset

ice_near:
	addq.w	#1,d6
	cmp.w	a0,d6
	bcs.s	ice_near_1
	subq.w	#8,d6
{{ advance_1() }}
ice_near_1:
{{ advance_1() }}
{{ take("#31") }}
	beq.s	ice_run
	subi.w	#32,d0
	jmp	(a2)

ice_ten:
	addq.w	#2,d6			; 15 bits: on by one byte only, as the offset expects
{{ advance_1() }}
{{ take("#$3ff", "d1") }}
	subq.w	#2,d6
	lea	ice_copy_long(pc),a2
	tst.w	d7
	bra.w	ice_offset_prefix

; Offset value 0 repeats the byte above.
ice_run:
	lea	ice_copy_long(pc),a1
	cmpa.l	a1,a2
	beq.s	ice_long_run
	movea.l	a6,a1
	jmp	4(a2)			; past the routine's lea
ice_long_run:
	rept	4			; four of them make a long to copy from
	move.b	(a6),-(a6)
	endr
	lea	4(a6),a1
	subq.w	#4,d1
	bra.s	ice_copy_counted

;% if not in_place
;% for length in range(4, 6)
{{ copy.match(length) }}
{{ next() }}
;% endfor
;% endif
;% for length in range(6 if not in_place else 3, 10)
{{ copy.match(length, true) }}
;% endfor
{{ copy.long_match(next()) }}

;% if in_place
; a4 is the output's start or an earlier read position, whichever is higher. Reading only moves
; down, so the check for the end also checks the gap, at no cost until the two come close.
ice_look:
	cmpa.l	a4,a6
	bcs.s	ice_looked		; overtaken
	movea.l	{{ borrowed + 36 }}(sp),a1
	lea	{{ gap }}(a1),a1
	cmpa.l	a1,a4
	bcc.s	ice_look_for_end
	movea.l	a1,a4
ice_look_for_end:
	cmpa.l	a1,a6
ice_looked:
	rts

ice_match_limit:
	lea	1(a5),a4
	tst.w	d6
	bne.s	ice_match_look
	addq.l	#1,a4			; the current byte is a look-ahead too
ice_match_look:
	bsr.s	ice_look
	bhi.w	ice_packet
	bra.s	ice_stopped
ice_literal_limit:
	lea	1(a5),a4
	bsr.s	ice_look
	bhi.w	ice_match
ice_stopped:
;% else
ice_match_limit:
ice_literal_limit:
;% endif
{%- endmacro %}

;# Leaves the picture's blocks - 1 in d0. a0 is the header.
;% macro trailer()
; The stream ends with its last bit, so d6 tells the trailer's length: 7 none, 6 one bit.
	lsl.w	d6,d5
	subq.w	#6,d6
	bhi.w	ice_no_picture
	add.w	d5,d5			; the picture flag
	bpl.w	ice_no_picture
	move.w	#3999,d0		; a screen's blocks - 1
	add.w	d5,d5
	and.w	d6,d5			; the size flag, if d6 was 5
	bpl.s	ice_picture
	movep.w	13(a0),d0		; the size is the stream's lowest two bytes
	move.b	12(a0),d0
ice_picture:
{%- endmacro %}

;% macro tail(compact)
{%- endmacro %}
