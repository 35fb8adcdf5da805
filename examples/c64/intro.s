; A tiny C64 intro: a logo, a greeting and a bouncing raster bar. For ca65.
;
; Starts by RUN, takes over the machine and never returns.

screen     = $0400
colours    = $d800
control    = $d011
raster     = $d012
border     = $d020
background = $d021
phase      = $02

        .org $0801
        .word basic_end, 10
        .byte $9e, "2061", 0    ; 10 SYS 2061
basic_end:
        .word 0

start:  sei
        ldx #0
        stx phase
clear:  lda #' '
        sta screen,x
        sta screen+250,x
        sta screen+500,x
        sta screen+750,x
        lda #1                  ; white
        sta colours+9*40,x
        inx
        cpx #250
        bne clear

        ldx #greeting_end-logo
greet:  lda logo-1,x
        and #$3f                ; ASCII capitals to screen codes
        sta screen+9*40-1,x
        dex
        bne greet

frame:  bit control             ; bit 7 is set from line 256 on
        bpl frame
@top:   bit control
        bmi @top
        inc phase
        lda phase
        and #bounce_end-bounce-1
        tax
        ldy bounce,x
        ldx #bar_end-bar-1
draw:   lda bar,x
@wait:  cpy raster
        bne @wait
        sta border
        sta background
        iny                     ; two lines a colour, so that a badline cannot hide one
        iny
        dex
        bpl draw
frame_done:
        jmp frame

logo:   .byte "   #### ####  #   # #   #  #### #   #   "
        .byte "  #     #   # #   # ##  # #     #   #   "
        .byte "  #     ####  #   # # # # #     #####   "
        .byte "  #     #  #  #   # #  ## #     #   #   "
        .byte "   #### #   #  ###  #   #  #### #   #   "
greeting:
        .byte "    SMALL IS GOOD, SMALLER IS BETTER"
greeting_end:
bar:    .byte 0, 6, 6, 4, 14, 14, 3, 13, 1, 1, 13, 3, 14, 14, 4, 6, 6
bar_end:
bounce: .byte 60, 60, 61, 61, 62, 64, 66, 68, 70, 72, 75, 79, 82, 86, 90, 95
        .byte 99, 104, 110, 115, 121, 128, 134, 141, 148, 156, 164, 172, 180, 189, 198, 207
        .byte 217, 207, 198, 189, 180, 172, 164, 156, 148, 141, 134, 128, 121, 115, 110, 104
        .byte 99, 95, 90, 86, 82, 79, 75, 72, 70, 68, 66, 64, 62, 61, 61, 60
bounce_end:
