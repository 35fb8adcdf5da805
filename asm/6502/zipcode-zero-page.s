zipcode_zp      = {{ zero_page | hex }}
zipcode_source  = zipcode_zp            ; two bytes
zipcode_buffer  = zipcode_zp+2          ; its first page
zipcode_sectors = zipcode_zp+3          ; still to decode
