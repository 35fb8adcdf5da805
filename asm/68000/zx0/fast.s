;# Reads the bit that says whether a code ends, and goes to `more` if it does not.
;% macro unless_end(more, name, reach="s")
	add.b	d1,d1
	bcc.{{ reach }}	{{ more }}
	bne.s	{{ name }}
	move.b	(a0)+,d1		; that 1 was the mark, and goes back in
	addx.b	d1,d1
	bcc.{{ reach }}	{{ more }}
{{ name }}:
{%- endmacro %}
;% macro moves(from, count)
{{ (["\tmove.b\t(" ~ from ~ ")+,(a1)+"] * count) | join("\n") }}
{%- endmacro %}
;# Reads the rest of a count into d0, and copies so many bytes by a jump into a row of moves.
;% macro counted_copy(name, from)
{{ name }}_digit:
	add.b	d1,d1
	addx.l	d0,d0
{{ unless_end(name ~ "_digit", name ~ "_counted") }}
	subq.l	#8,d0
	bcs.s	{{ name }}_rest
{{ name }}_eight:
{{ moves(from, 8) }}
	subq.l	#8,d0
	bcc.s	{{ name }}_eight
{{ name }}_rest:
	not.w	d0			; how many of the seven moves to leave out
	add.w	d0,d0
	jmp	{{ name }}_row(pc,d0.w)
{{ name }}_row:
{{ moves(from, 7) }}
{%- endmacro %}
;% set from = "a3" if in_sfx else "a2"
; Bits come in pairs: one that says whether a code ends, then a digit or the kind of the next packet.
; So only the first of a pair can find the byte used up, and only if it seems to end the code.
;
; d0 is a count, d1 the unread bits and then a 1 that marks their end, d2 the offset, negated.
zx0_depack:
	moveq	#-128,d1
	moveq	#-1,d2
	bra.s	zx0_literals

{{ counted_copy("zx0_run", "a0") }}
	add.b	d1,d1
	bcs.s	zx0_offset
	bra.s	zx0_repeat

zx0_literals:
;% if flash
	move.w	d2,{{ flash }}
;% endif
	moveq	#1,d0
{{ unless_end("zx0_run_digit", "zx0_one_literal") }}
	move.b	(a0)+,(a1)+
	add.b	d1,d1
	bcs.s	zx0_offset

zx0_repeat:
	lea	0(a1,d2.w),{{ from }}
	moveq	#1,d0
{{ unless_end("zx0_copy_digit", "zx0_one_byte", "w") }}
	move.b	({{ from }}),(a1)+
	add.b	d1,d1
	bcc.s	zx0_literals

zx0_offset:
	moveq	#-2,d2			; these bits come inverted, so start from an inverted 1
	add.b	d1,d1
	bcs.s	zx0_high_stop
zx0_high_digit:
	add.b	d1,d1
	addx.w	d2,d2
	add.b	d1,d1
	bcc.s	zx0_high_digit
zx0_high_stop:
	bne.s	zx0_high
	move.b	(a0)+,d1
	addx.b	d1,d1
	bcc.s	zx0_high_digit
zx0_high:
	addq.b	#1,d2			; inverted plus one is negated
	beq.s	zx0_done		; 256 ends the stream
	lsl.w	#8,d2			; leaves X set, which becomes the sign
	move.b	(a0)+,d2
	roxr.w	#1,d2			; the bit that falls out is the length's first
	lea	0(a1,d2.w),{{ from }}
	bcc.s	zx0_longer
{{ moves(from, 2) }}
	add.b	d1,d1
	bcs.s	zx0_offset
	bra.s	zx0_literals
zx0_done:
	{{ "bra.w\tzx0_end" if in_sfx else "rts" }}

zx0_longer:
	move.b	({{ from }})+,(a1)+		; the length is one more than its code
	add.b	d1,d1
	bcs.s	zx0_even
	moveq	#2,d0
{{ unless_end("zx0_copy_digit", "zx0_three_bytes") }}
{{ moves(from, 2) }}
	add.b	d1,d1
	bcs.s	zx0_offset
	bra.w	zx0_literals
zx0_even:
	moveq	#3,d0
{{ unless_end("zx0_copy_digit", "zx0_four_bytes") }}
{{ moves(from, 3) }}
	add.b	d1,d1
	bcs.s	zx0_offset
	bra.w	zx0_literals

{{ counted_copy("zx0_copy", from) }}
	add.b	d1,d1
	bcs.w	zx0_offset
	bra.w	zx0_literals
;% if in_sfx
zx0_end:
;% endif
