; A small C64 intro: a plasma in colour RAM, raster bars in the border, a scroller and an arpeggio.
; Assembled at $07ff, so that the load address comes first. It starts with RUN and never returns.

screen = $0400
colours = $d800
scroll_row = $07c0
sine = $2000                    ; 256 bytes, worked out at the start
columns = $2100                 ; this frame's wave for each column

frame = $02
row = $03
pointer = $fb
wave = $fd

        .word $0801
        .word basic_end, 2026
        .byte $9e, "2061", 0    ; SYS 2061
basic_end:
        .word 0

start:  sei
        ldx #0
        stx $d020
        stx $d021
        stx frame
        stx wave
        stx wave+1
clear:  lda #$a0                ; a solid block, so that only its colour shows
        sta screen,x
        sta screen+$100,x
        sta screen+$200,x
        sta screen+$2c0,x
        inx
        bne clear

; Two parabolas pass for a sine: sum the squares' differences over a quarter, and mirror it.
        ldy #$3f
quarter:
        txa
        asl a
        asl a
        clc
        adc wave
        sta wave
        bcc no_carry
        inc wave+1
no_carry:
        lda wave+1
        sta sine,x
        sta sine+$c0,y
        eor #$3f
        sta sine+$40,y
        sta sine+$80,x
        inx
        dey
        bpl quarter

        ldx #39
blank:  lda #$20
        sta scroll_row,x
        lda #1
        sta colours+$3c0,x
        dex
        bpl blank

        ldx #24
voices: lda sid_setup,x
        sta $d400,x
        dex
        bpl voices

main:   lda #$fb
wait:   cmp $d012
        bne wait
        ldx #0
bars:   txa
        clc
        adc frame
        and #15
        tay
        lda palette,y
        ldy $d012
line:   cpy $d012
        beq line
        sta $d020
        inx
        cpx #32
        bne bars
        lda #0
        sta $d020
        inc frame
        jsr music
        jsr scroll
        jsr plasma
        jmp main

music:  lda frame
        lsr a
        lsr a
        lsr a
        and #12                 ; the chord, every 32 frames
        sta row
        lda frame
        and #3                  ; the note in it, every frame
        ora row
        tax
        lda note_low,x
        sta $d400
        lda note_high,x
        sta $d401
        ldx frame
        lda sine,x
        lsr a
        lsr a
        sta $d403               ; sweep the pulse width
        rts

scroll: ldx #0
shift:  lda scroll_row+1,x
        sta scroll_row,x
        inx
        cpx #39
        bne shift
        lda frame
        and #$7f
        tax
        lda message,x
        and #$3f                ; ASCII capitals to screen codes
        sta scroll_row+39
        rts

plasma: ldy #39
across: tya
        asl a
        asl a
        asl a
        clc
        adc frame
        tax
        lda sine,x
        sta columns,y
        dey
        bpl across
        lda #<colours
        sta pointer
        lda #>colours
        sta pointer+1
        lda #24
        sta row
down:   lda row
        asl a
        asl a
        asl a
        sec
        sbc frame
        tax
        lda sine,x
        sta wave
        ldy #39
cell:   lda columns,y
        clc
        adc wave
        lsr a
        lsr a
        and #15
        tax
        lda palette,x
        sta (pointer),y
        dey
        bpl cell
        lda pointer
        clc
        adc #40
        sta pointer
        bcc same_page
        inc pointer+1
same_page:
        dec row
        bne down
        rts

palette:
        .byte 0, 6, 11, 4, 14, 3, 13, 1, 1, 7, 15, 10, 8, 2, 9, 0
; A minor, F, C and G.
note_low:
        .byte $45, $ce, $db, $89, $3b, $45, $ce, $76, $13, $ce, $db, $27, $13, $da, $11, $27
note_high:
        .byte $1d, $22, $2b, $3a, $17, $1d, $22, $2e, $1a, $22, $2b, $34, $1a, $20, $27, $34
sid_setup:
        .byte 0, 0, 0, 8, $41, $09, $a9
        .byte 0, 0, 0, 0, 0, 0, 0
        .byte 0, 0, 0, 0, 0, 0, 0
        .byte 0, 0, 0, 15
message:
        .byte "CRUNCHLAB PRESENTS A PLASMA, SOME BARS AND THREE CHORDS TOO MANY"
        .byte " ... GREETINGS TO ALL WHO COUNT BYTES AND ALL WHO COUNT CYCLES  "
