; A depacker for ZX0, Einar Saukas's format (version 2, forward), for vasm.
;
; Takes      a0: the packed data; a1: where the output goes
; Returns    a0 and a1 just past their data
; Clobbers   flags
; Stack      24 bytes, besides the caller's return address

depack:	movem.l	d0-d2/a2,-(sp)
	moveq	#-128,d1		; unread bits, then a 1 that marks their end
	moveq	#-1,d2			; the last match's distance, negated

literals:
	bsr.s	read_count
.copy:	move.b	(a0)+,(a1)+
	subq.l	#1,d0
	bne.s	.copy
	bsr.s	read_bit
	bcs.s	new_offset
	bsr.s	read_count		; a match at the last offset

match:	lea	0(a1,d2.w),a2
.copy:	move.b	(a2)+,(a1)+
	subq.l	#1,d0
	bne.s	.copy
	bsr.s	read_bit
	bcc.s	literals

new_offset:
	moveq	#-2,d0			; these bits come inverted, so start from an inverted 1
	bsr.s	read_gamma
	addq.b	#1,d0			; inverted plus one is negated
	beq.s	done			; 256 ends the stream
	move.l	d0,d2
	lsl.l	#8,d2
	move.b	(a0)+,d2
	moveq	#1,d0
	asr.l	#1,d2			; the bit that falls out is the length's first
	bsr.s	resume_gamma
	addq.l	#1,d0			; these lengths start at 2
	bra.s	match

done:	movem.l	(sp)+,d0-d2/a2
	rts

; Reads an interlaced Elias gamma code into d0.
read_count:
	moveq	#1,d0
read_gamma:
	bsr.s	read_bit
resume_gamma:
	bcs.s	return
	bsr.s	read_bit
	addx.l	d0,d0
	bra.s	read_gamma

; The next bit into C and X.
read_bit:
	add.b	d1,d1
	bne.s	return
	move.b	(a0)+,d1
	addx.b	d1,d1			; the end mark that just fell out goes back in
return:	rts
