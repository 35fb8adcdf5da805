;# A core as a subroutine. The format's own opening sets the variables.
;% import "6502/frame/shared.s" as shared
        .setcpu "6502X"

; Move the zero page and the tables by changing these two lines.
zero_page = {{ zero_page | hex }}
tables = {{ tables | hex }}

;% if has_curve
curve = tables + {{ table_pages }} * 256
tables_end = curve + 256
;% else
tables_end = tables + {{ table_pages }} * 256
;% endif
stream = $ffff                  ; only holds the place of the caller's address
;% for variable in variables
{{ variable.name }} = zero_page + {{ variable.offset }}
;% endfor

depack:
;% include opening
;% if has_curve
        tay                     ; A is still 0
next_curve_entry:
{{ shared.curve_entry() }}
        inx
        bne next_curve_entry
;% endif
        lda #>tables            ; an earlier call has moved the address on
        sta fill+2
{{ shared.fill_tables(fill, table_pages) }}

{{ core }}
