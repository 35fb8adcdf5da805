; A tiny Amiga intro: a greeting, then colour bars until the left mouse button is pressed. For vasm.
;
; It writes its own hunk header and is position independent, so it needs no linker:
; `vasmm68k_mot -Fbin -o intro.exe intro.s` builds it too.

OldOpenLibrary	equ	-408		; exec.library
CloseLibrary	equ	-414
Write		equ	-48		; dos.library
Output		equ	-60
VHPOSR		equ	$dff006
COLOR00		equ	$dff180
CIAAPRA		equ	$bfe001

	dc.l	$3f3,0,1,0,0		; the header: one hunk,
	dc.l	(hunk_end-start)/4	; of so many longs
	dc.l	$3e9,(hunk_end-start)/4	; the code

start:	movea.l	4.w,a6
	lea	dos_name(pc),a1
	jsr	OldOpenLibrary(a6)
	movea.l	d0,a6
	jsr	Output(a6)
	move.l	d0,d1
	lea	greeting(pc),a0
	move.l	a0,d2
	moveq	#greeting_end-greeting,d3
	jsr	Write(a6)
	movea.l	a6,a1
	movea.l	4.w,a6
	jsr	CloseLibrary(a6)
	moveq	#0,d7

frame:	addq.w	#1,d7
line:	move.b	VHPOSR,d1		; the line that the beam is on
	moveq	#bars_end-bars-2,d0
	move.b	d1,d2
	add.b	d7,d2
	and.b	d2,d0
	move.w	bars(pc,d0.w),COLOR00
	addq.b	#1,d1			; line 255 comes once a frame
	bne.s	line
leave:	cmpi.b	#255,VHPOSR
	beq.s	leave
	btst	#6,CIAAPRA
	bne.s	frame

quit:	moveq	#0,d0
	rts

bars:	dc.w	$000,$101,$202,$303,$404,$505,$606,$707
	dc.w	$808,$909,$a0a,$b0b,$c0c,$d0d,$e0e,$f0f
	dc.w	$f0f,$e0e,$d0d,$c0c,$b0b,$a0a,$909,$808
	dc.w	$707,$606,$505,$404,$303,$202,$101,$000
bars_end:

dos_name:
	dc.b	"dos.library",0
greeting:
	dc.b	"Small is good,",10
	dc.b	"smaller is better,",10
	dc.b	"smallest is best.",10
greeting_end:
	cnop	0,4			; a hunk is whole longs
hunk_end:
	dc.l	$3f2			; the end
