;# What a TOS loader does first and last, so that the program finds the machine as TOS would have
;# left it. Put `enter` at the first byte of the text, and end in one of two ways:
;#
;#   bsr tos_flush, `leave(0)` and a jump, with `flush` nearby    if the loader is not overwritten
;#   `finish_on_stack`, around the last step                      if that step overwrites it
;#
;# By then sp must be back where `enter` left it, and the basepage must hold the program's segment
;# table. The loader's BSS must end in STACK_BYTES that nothing else uses: see sfx/m68000/hand_over.rs.

;# 24 bytes, and 56 of stack. `text` is the label of the first byte. It leaves a4 on the basepage.
;% macro enter(text)
	lea	{{ text }}-256(pc),a4	; the basepage
	movea.l	sp,a5
	cmpa.l	a0,a4			; a desk accessory gets that in a0,
	bne.s	tos_has_stack
	movea.l	24(a4),sp		; and has no stack, so it borrows the end of the BSS
	adda.l	28(a4),sp
tos_has_stack:
	move.l	a5,-(sp)
	movem.l	d0-d7/a0-a3/a6,-(sp)	; whatever this TOS gives a program
{%- endmacro %}

;# Sets every register, sp too, for the program. It takes a5 = the program's text. `pushed` bytes lie
;# on the stack, below those of `enter`.
;% macro leave(pushed)
	movea.l	24-256(a5),a4		; TOS points a4 at the BSS,
	movea.l	16-256(a5),a5		; and a5 at the data
	movem.l	{{ pushed or "" }}(sp),d0-d7/a0-a3/a6/a7
{%- endmacro %}

;# A subroutine of 48 bytes, position independent.
;% macro flush()
; Makes a 68020 or later see the code that was just written. It may change d0-d2 and a0-a2.
tos_flush:
	moveq	#2,d0
	dc.w	$4efb,$0200		; jmp (0,pc,d0.w*2): a 68000 or 68010 ignores the scale
	rts
	clr.l	-(sp)
	move.w	#$20,-(sp)		; Super
	trap	#1
	dc.w	$4e7a,$1002		; movec cacr,d1
	cmpi.l	#$8000,d1		; only a 68040 or 68060 has bits so high, to turn its caches on
	bcs.s	tos_clear_caches
	dc.w	$f4f8			; cpusha bc
tos_clear_caches:
	ori.w	#$0808,d1		; these clear the caches of a 68020 or 68030
	dc.w	$4e7b,$1002		; movec d1,cacr
	move.l	d0,2(sp)
	trap	#1			; Super again, back to user mode
	addq.l	#6,sp
	rts
{%- endmacro %}

;# Runs the body of a `call` block on the stack, and then starts the program at `text`. The body is
;# position independent and at most 48 bytes. It finds d3-d7 and a3-a6 as they were.
;% macro finish_on_stack(text)
	pea	{{ text }}(pc)		; the operand of the last jump
	lea	tos_finish_end(pc),a0
	moveq	#(tos_finish_end-tos_flush)/2-1,d0
tos_push_finish:
	move.w	-(a0),-(sp)
	dbf	d0,tos_push_finish
	bsr.s	tos_flush
	jmp	tos_finish-tos_flush(sp)

{{ flush() }}

; This part runs on the stack.
tos_finish:
{{ caller() }}	bsr.s	tos_flush
	movea.l	tos_finish_end(pc),a5
{{ leave("tos_finish_end+4-tos_flush") }}
	dc.w	$4ef9			; jmp. Interrupts use the other stack, so below sp is safe
tos_finish_end:
{%- endmacro %}
