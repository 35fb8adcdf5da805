;# Pixels to bit planes, for d0 + 1 blocks of 8 bytes below a2.
;% macro merge(low, high, shift, mask, why)
	move.l	{{ high }},d4			; {{ why }}
	lsr.l	#{{ shift }},d4
	eor.l	{{ low }},d4
	and.l	{{ mask }},d4
	eor.l	d4,{{ low }}
	lsl.l	#{{ shift }},d4
	eor.l	d4,{{ high }}
{%- endmacro %}
; A transposition by merges. Number the pixels x3-x0 and the planes k1-k0. Each merge trades the
; index bit that chooses between d2 and d3 for one that chooses a place within them.
	movea.l	d1,a4
	move.l	#$00ff00ff,d1
	move.l	#$0f0f0f0f,d5
	move.l	#$33333333,d6
	move.l	#$55555555,d7
ice_block:
	subq.l	#8,a2
	movep.l	0(a2),d2		; movep works at any alignment
	movep.l	1(a2),d3
{{ merge("d2", "d3", 8, "d1", "x1 for x2") }}
{{ merge("d3", "d2", 4, "d5", "x2 for x0") }}
{{ merge("d3", "d2", 1, "d7", "x0 for k0") }}
{{ merge("d3", "d2", 8, "d1", "k0 for x1") }}
{{ merge("d3", "d2", 2, "d6", "x1 for k1") }}
	swap	d2			; k1 for x3
	move.w	d2,d4
	move.w	d3,d2
	move.w	d4,d3
	swap	d2
	movep.l	d2,0(a2)		; the left 8 pixels are each plane's high byte
	movep.l	d3,1(a2)
	dbf	d0,ice_block
	move.l	a4,d1
