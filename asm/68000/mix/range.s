;# The range decoder. d7 is the size of the range, and d6 the stream's place in it. The lower part
;# of the range stands for a 1.

;% macro start(is_d6_clear)
;% if not is_d6_clear
	moveq	#0,d6
;% endif
	moveq	#1,d7			; a range of 1 fills itself from the stream
{%- endmacro %}

;# Leaves the upper word of the range in d0.w. The body of the `call` lies where nothing runs.
;% macro refill()
mix_refill:
	move.l	d7,d0
	swap	d0
	cmpi.w	#256,d0			; at least 24 bits keep the rounding small
	bcc.s	mix_filled
	lsl.l	#8,d7
	lsl.l	#8,d6
	move.b	(a0)+,d6
	bra.s	mix_refill
{{ caller() }}mix_filled:
{%- endmacro %}

;# Takes the part of the range that means 1 in d0, and leaves the bit in C and X. The body runs for a 1.
;% macro decide()
	sub.l	d0,d7
	sub.l	d0,d6
	bcc.s	mix_decided
{{ caller() }}	move.l	d0,d7
	add.l	d0,d6			; undoing the borrow carries
mix_decided:
{%- endmacro %}
