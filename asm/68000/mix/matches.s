;# The LZ decoder. src/formats/mix/m68000/matches.rs is its twin.
;#
;# In:   a0 = the stream; a1 = the output, even; a2 = its end; `table` = the zeroed table, even
;# Out:  a1 = a2. It keeps a2 and a6.
;% import "68000/mix/range.s" as coder
;% if not is_tail
{{ coder.start(is_d6_clear) }}
	bra.s	mix_literal

; d5 numbers a decision: 0 is a packet's kind, 1 to 255 a literal's tree, $100 and up an offset,
; and $200 and up a length.
mix_after_literal:
	moveq	#0,d5
	bsr.s	mix_bit
	bcc.s	mix_literal
	move.w	#$100,d5		; the last offset again?
	bsr.s	mix_bit
	bcs.s	mix_length
mix_offset:
	move.w	#$100,d5
	bsr.s	mix_number
	move.l	d2,d4
mix_length:
	move.w	#$200,d5
	bsr.s	mix_number
	movea.l	a1,a4
	suba.l	d4,a4
mix_copy:
	move.b	(a4)+,(a1)+
	subq.w	#1,d2
	bne.s	mix_copy
	bsr.s	mix_bit			; the next kind has a decision of its own: a number leaves $2ff
	bcs.s	mix_offset		; the same offset would have made the last match longer
mix_literal:
	moveq	#1,d5
mix_literal_bit:
	bsr.s	mix_bit
	addx.b	d5,d5			; the leading 1 drops out after 8 bits
	bcc.s	mix_literal_bit
	move.b	d5,(a1)+
;% if flash
	move.w	d6,{{ flash }}
;% endif
	cmpa.l	a2,a1			; the last packet is a literal
	bne.s	mix_after_literal
;% else
; Reads a number into d2: in unary how many bits follow its top one, and then those.
mix_number:
	addq.b	#2,d5
	bsr.s	mix_bit
	bcs.s	mix_number
	moveq	#1,d2
	subq.b	#1,d5			; the bits have the odd decisions, counting down
	bra.s	mix_number_next
mix_number_bit:
	bsr.s	mix_bit
	addx.w	d2,d2
mix_number_next:
	subq.b	#2,d5
	bcc.s	mix_number_bit
	rts

; Reads decision d5 into C and X.
mix_bit:
	move.w	a1,d1
	lsr.w	#1,d1
	move.w	d5,d1
	roxl.w	#2,d1			; even and odd addresses learn apart, in a word each
	lea	0({{ table }},d1.w),a4
;% call coder.refill()
;% endcall

	move.w	#$8000,d1		; a zeroed table means even odds
	add.w	(a4),d1
	mulu	d1,d0
	lsr.w	#4,d1
	sub.w	d1,(a4)			; a sixteenth of the way toward 0,
;% call coder.decide()
	addi.w	#$0fff,(a4)		; or toward 1
;% endcall

	rts
;% endif
