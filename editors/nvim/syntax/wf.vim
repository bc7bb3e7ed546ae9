" Written by editors/generate.py.
syntax match wfNumber '\v<\d+%(,\d+)*%(\.\d+)?%( ?%([%％‰]|[万亿]元?|元|bp|BP)|\w*)'
highlight default link wfNumber Number
syntax match wfConstant '\v<\d{4}%([-/]\d\d?[-/]\d\d?|年\d\d?月\d\d?日)'
highlight default link wfConstant Constant
syntax match wfKeyword '\v%(\k|[.．])@<!%(schedule\s+of\s+repayments|defaults\s+front-loaded|defaults\s+back-loaded|before\s+distribution|current\s+interest\s+on|on\s+collection\s+dates|after\s+distribution|keeping\s+instalment|modified\s+following|modified\s+preceding|recoveries\s+delayed|until\s+all\s+are\s+paid|30/360\s+bond\s+basis|fixed\s+when\s+repaid|interest\s+only\s+for|largest\s+remainder|per\s+calendar\s+year|schedule\s+repaying|until\s+one\s+is\s+paid|locked\s+out\s+until|over\s+interest\s+on|start\s+at\s+closing|available\s+after|average\s+of\s+last|equal\s+principal|indexes\s+held\s+at|over\s+balance\s+of|recoveries\s+down|recovery\s+timing|accretes\s+while|at\s+termination|default\s+timing|fee\s+instalment|legal\s+maturity|non-cumulative|at\s+period\s+end|business\s+days|interest\s+only|level\s+payment|of\s+recoveries|recoveries\s+up|arrears\s+earn|balloon\s+over|business\s+day|capitalising|collected\s+to|debited\s+with|each\s+of\s+last|keeping\s+term|odd\s+cents\s+to|principal\s+of|schedule\s+pac|working\s+days|collections|delinquency|each\s+period|eligibility|floating\s+on|half-yearly|interest\s+on|never\s+trips|on\s+last\s+day|overflow\s+to|sum\s+of\s+last|suppose\s+not|to\s+schedule|arrears\s+on|at\s+closing|compounded|cured\s+when|deferrable|floored\s+at|repaid\s+per|start\s+from|stop\s+after|unadjusted|write\s+down|30/360\s+US|a\s+year\s+on|advancing|at\s+prepay|available|buy\s+loans|by\s+period|capped\s+at|crediting|following|half-even|mean\s+loss|new\s+loans|on\s+change|preceding|principal|quarterly|repayment|scenarios|scheduled|waterfall|act/365F|adjusted|at\s+least|at\s+price|by\s+month|calendar|credited|currency|debiting|decimals|declared|defaults|exercise|expected|facility|holidays|in\s+order|in\s+total|interest|notional|observed|per\s+date|per\s+year|position|previous|pro\s+rata|receives|recovery|requires|rounding|scenario|schedule|severity|write\s+up|30E/360|a\s+month|account|act/360|act/365|act/act|at\s+call|balance|because|by\s+date|by\s+year|closing|collect|curable|declare|delayed|down\s+to|expires|extends|half-up|keeping|monthly|no\s+roll|opening|receive|recover|rest\s+to|retires|suppose|through|tripped|30/360|a\s+year|accept|before|bullet|coupon|credit|cutoff|excess|expect|hurdle|ledger|months|net\s+of|not\s+in|on\s+day|prepay|simple|stress|target|tested|tiered|unless|within|yearly|after|costs|cover|dated|debit|earns|event|every|first|fixed|group|index|input|limit|loans|month|party|rated|repay|reset|split|trial|trips|until|up\s+to|years|aged|call|days|deal|down|else|fill|from|into|move|note|once|pool|rate|rest|skip|swap|tape|term|test|then|when|with|year|ABS|CDR|CPR|IRR|MDR|PSA|SDA|SMM|age|all|and|any|cap|day|due|fee|for|let|not|pay|set|at|by|if|in|is|of|on|or|to|wf)%(\k|[.．])@!'
highlight default link wfKeyword Keyword
syntax match wfStructure '\v^%(accept|account|call|cap|deal|eligibility|event|expect|facility|fee|group|hurdle|index|input|ledger|let|note|party|pool|position|scenario|stress|swap|test|trial|waterfall|wf)%(\k|[.．])@!'
highlight default link wfStructure Structure
syntax match wfBoolean '\v<%(true|false)>'
highlight default link wfBoolean Boolean
syntax match wfPreProc '\v<%(assumed|cite)>'
highlight default link wfPreProc PreProc
syntax match wfTag '\v[(（]%(\a|[ivx]+|[一二三四五六七八九十]+|\d+%(\.\d+)*)[)）]'
highlight default link wfTag Tag
syntax match wfString '\v"[^"]*"|“[^”]*”'
highlight default link wfString String
syntax match wfComment '\v[#＃].*'
highlight default link wfComment Comment
let b:current_syntax = 'wf'
