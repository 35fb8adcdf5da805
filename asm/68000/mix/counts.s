;# The decoder that mixes counts. src/formats/mix/m68000/counts.rs is its twin.
;#
;# In:   a0 = the stream; a1 = the output, even, after as many zeros as it looks back; a2 = its end, even, and the zeroed table
;# Out:  a1 = a2. It keeps a2 and a6.
;% import "68000/mix/range.s" as coder
;% if not is_tail
{{ coder.start(is_d6_clear) }}

; For each context, hash what it sees of the last bytes, and stack the result for the byte's 8 bits.
mix_byte:
	move.w	a1,d0
	lsr.w	#1,d0
	bcs.s	mix_listed		; the list for odd bytes follows that for even ones
	lea	mix_contexts(pc),a3
mix_listed:
	moveq	#{{ contexts - 1 }},d4
mix_context:
	move.w	(a3)+,d1		; the weight, above 2 bits for each byte
	move.w	d1,d0
	mulu	d1,d0			; a seed that sets contexts apart, and fills the long
	movea.l	a1,a4
	moveq	#{{ reach - 1 }},d2
mix_hash:
	moveq	#3,d3
	and.w	d1,d3
	move.b	mix_masks(pc,d3.w),d3
	and.b	-(a4),d3
	add.b	d3,d0
;% if gaps
	move.b	mix_gaps(pc,d2.w),d3
	suba.w	d3,a4
;% endif
	divu	#{{ modulus }},d0		; stirs, loses nothing, and cannot overflow after a remainder
	lsr.w	#2,d1
	dbf	d2,mix_hash
	move.b	d1,d0			; the check: 8 bits of quotient, and the weight
	move.w	d0,-(sp)
	swap	d0
	mulu	#{{ stride }},d0			; the remainder says where the slots are
	pea	0(a2,d0.l)
	dbf	d4,mix_context
	moveq	#1,d5			; the bits so far, below a leading 1

; A slot is a check word, a count of zeros and a count of ones. Add the weighted counts up.
mix_bit:
	movea.l	sp,a5
	lsl.w	#2,d5
	moveq	#{{ bases[0] }},d2
	moveq	#{{ bases[1] }},d3
	moveq	#{{ contexts - 1 }},d4
mix_sum:
	movea.l	(a5)+,a4
	adda.w	d5,a4
	move.w	(a5)+,d0
	cmp.w	(a4),d0
	beq.s	mix_known
	clr.l	(a4)			; another context's slot is taken over
mix_known:
	move.w	d0,(a4)+
	move.l	a4,-(sp)
	moveq	#0,d1
	move.b	(a4)+,d1
	lsl.w	d0,d1			; a shift looks only at the low bits: the weight
	add.w	d1,d2
	moveq	#0,d1
	move.b	(a4),d1
	lsl.w	d0,d1
	add.w	d1,d3
	dbf	d4,mix_sum
	add.w	d3,d2			; the weights are chosen so that this fits
	swap	d3
	divu	d2,d3			; the chance of a 1

;% call coder.refill()
mix_masks:				; here they are within reach of an index
	dc.b	{{ masks | map("hex") | join(",") }}
;% if gaps
mix_gaps:				; the bytes to skip after each that is hashed, the farthest first
	dc.b	0,{{ gaps | join(",") }}
;% endif
;% endcall

	mulu	d3,d0
;% call coder.decide()
;% endcall

; Count the bit, and halve the other count, rounding up: both get 1 more first.
	subx.w	d1,d1			; -1 for a 1, which steps back to the zeros
	moveq	#{{ contexts - 1 }},d4
mix_learn:
	movea.l	(sp)+,a4
	addq.b	#1,(a4)+
	addq.b	#1,(a4)
	adda.w	d1,a4
	move.b	(a4),d0
	lsr.b	#1,d0
	move.b	d0,(a4)
	dbf	d4,mix_learn
	lsr.w	#2,d5
	add.w	d1,d1
	addx.b	d5,d5			; the leading 1 drops out after 8 bits
	bcc.s	mix_bit

	move.b	d5,(a1)+
;% if flash
	move.w	d6,{{ flash }}
;% endif
	movea.l	a5,sp			; drops the hashes
	cmpa.l	a2,a1
	bne.w	mix_byte
;% else
; Each context sees the bytes before through a mask, the latest byte last, and has a weight.
mix_contexts:
;% for list in lists
;% for context in list
	dc.w	{{ context.word | hex }}			; {{ context.meaning }}
;% endfor
;% endfor
;% endif
