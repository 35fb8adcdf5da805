; Everything that ca65 and the embedded assembler must read alike. It is never run.
        .setcpu "6502X"
.macro  load_both address
        lax address
.endmacro
three = 3

        .org $0801
start:  ldx #end-moved
@copy:  lda stored-1,x
        sta z:moved-1,x
        dex
        bne @copy
        load_both $12
        jmp moved
        .align 8
        nop
        .align 4, $ea
stored:
        .org $20
moved:  lda z:ahead+1
operand = *+1
        lda #<ahead+1
        lda #>(stored+256)
        inc operand
        dcp operand
        isc $1234,y
        slo ahead
        rla $12,x
        sre ($12,x)
        rra ($12),y
        lax (operand),y
        lax operand,y
        lax #0
        sax (operand,x)
        sax z:ahead
        anc #1
        alr #2
        arr #3
        ane #4
        axs #<-3
        las $1234,y
        tas $1234,y
        sha ($12),y
        shx $1234,y
        shy $1234,x
        nop
        nop #1
        nop $12
        nop $1234,x
        jam
        asl
        rol a
        bcc *+3
ahead:  lda #';'
        .repeat 2
        dex
        .endrep
        .byte "a;b", <ahead, >stored
        .word ahead, end-moved
        .res 3, $ea
        .if three = 3
        clc
        .endif
        .if * - moved <= 126
        bne moved
        .else
        jmp moved
        .endif
        .if ahead - moved > 2 * 100
        brk
        .endif
        .assert * = end, error, "the location counter is this line's"
end:    .assert end <= $100, error, "it leaves the zero page"
        .reloc
after:  jmp after
        lda after+(end-moved)*2
