; A tiny Atari ST intro: a greeting on a pulsing background, until a key is pressed. For vasm.
;
; It writes its own TOS header and is position independent, so it needs no linker:
; `vasmm68k_mot -Fbin -o intro.prg intro.s` builds it too.

GEMDOS	equ	1
XBIOS	equ	14

	dc.w	$601a
	dc.l	text_end-start		; text
	dc.l	0,0,0,0,0		; data, BSS, symbols, reserved, flags
	dc.w	0			; a relocation table follows

start:	pea	greeting(pc)
	move.w	#9,-(sp)		; Cconws
	trap	#GEMDOS
	addq.l	#6,sp
	moveq	#-1,d0			; changes nothing, and returns the colour
	bsr.s	set_background
	move.w	d0,d6
	moveq	#0,d7

frame:	move.w	#37,-(sp)		; Vsync
	trap	#XBIOS
	addq.l	#2,sp
	addq.w	#1,d7
	moveq	#pulse_end-pulse-2,d0
	and.w	d7,d0
	move.w	pulse(pc,d0.w),d0
	bsr.s	set_background
	move.w	#11,-(sp)		; Cconis
	trap	#GEMDOS
	addq.l	#2,sp
	tst.w	d0
	beq.s	frame

quit:	move.w	#7,-(sp)		; Crawcin takes the key
	trap	#GEMDOS
	move.w	d6,d0
	bsr.s	set_background
	clr.w	(sp)			; Pterm0
	trap	#GEMDOS

; Sets colour 0 to d0, and returns the old one there.
set_background:
	move.w	d0,-(sp)
	clr.w	-(sp)
	move.w	#7,-(sp)		; Setcolor
	trap	#XBIOS
	addq.l	#6,sp
	rts

pulse:	dc.w	$777,$767,$757,$747,$737,$727,$717,$707
	dc.w	$706,$705,$704,$703,$702,$701,$700,$710
	dc.w	$720,$730,$740,$750,$760,$770,$771,$772
	dc.w	$773,$774,$775,$776,$777,$777,$777,$777
pulse_end:

greeting:
	dc.b	27,"E"			; clear the screen
	dc.b	"Small is good,",13,10
	dc.b	"smaller is better,",13,10
	dc.b	"smallest is best.",13,10,0
	even
text_end:
	dc.l	0			; no relocations
