;# The depacker as a subroutine, around one of the two decoders.
	opt	o-			; every size below is chosen already

mix_depack:
;% if has_counts
	move.l	{{ payload_field }}(a0),d1		; the size of what the stream decodes to
	lea	{{ header_bytes }}(a0),a0
; The work memory holds some zeros, the data without its long repeats, and the table.
	movea.l	a1,a6
	lea	{{ lead_bytes }}(a2),a1
	move.l	a1,-(sp)
	movea.l	a2,a3
	lea	0(a1,d1.l),a2
	addi.l	#{{ table_bytes + lead_bytes }},d1
mix_clear:
	clr.l	(a3)+
	subq.l	#4,d1
	bhi.s	mix_clear
;% else
	lea	{{ table_bytes }}(a2),a3
mix_clear:
	clr.l	-(a3)			; downward, so that a3 is left at the table
	cmpa.l	a2,a3
	bne.s	mix_clear
	addq.w	#{{ payload_field }},a0
	movea.l	a1,a2
	adda.l	(a0)+,a2		; the output's size ends the header
;% endif
{{ decoder[0] }}
;% if has_counts
	movea.l	(sp)+,a0
	movea.l	a1,a3
	movea.l	a6,a1
{{ expander | trim }}
;% endif
	rts

{{ decoder[1] }}
