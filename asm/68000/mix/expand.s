;# Puts long repeats back. src/formats/mix/m68000/repeats.rs describes the fields.
;#
;# In:   a0 = the bytes between the repeats; a3 = the end of the fields; a1 = the output
;# Out:  a1 = the output's end; d0 = 0, as a word or a long like the fields. It changes a0, a3 and a4.
;% set size = "w" if field_bytes == 2 else "l"
mix_stretch:
	move.{{ size }}	-(a3),d0
mix_plain:
	move.b	(a0)+,(a1)+
	subq.{{ size }}	#1,d0
	bne.s	mix_plain
	move.{{ size }}	-(a3),d0
	beq.s	mix_expanded
	movea.l	a1,a4
	suba.{{ size }}	-(a3),a4
mix_repeat:
	move.b	(a4)+,(a1)+
	subq.{{ size }}	#1,d0
	bne.s	mix_repeat
	bra.s	mix_stretch
mix_expanded:
