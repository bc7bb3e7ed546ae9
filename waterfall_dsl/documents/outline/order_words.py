"""The words by which a list is known for an order of payments. They are the language's, and no document's."""

import re

# A lead says that the items are ranked.
RANKS = re.compile(
    r"order of (?:priority|payment|application|seniority)|following (?:\w+ ){0,3}(?:order|priorit|sequence)"
    r"|\b(?:order|priority|priorities) (?:indicated|specified|listed|set (?:forth|out)|shown|described|given) below"
    r"|\bin (?:this|that|the) order\b|priorit(?:y|ies) of (?:payment|distribution)|order and priority|sequential"
    r"|waterfall"
    r"|顺序|次序|顺位|依次|先后",
    re.I,
)
PAYS = re.compile(
    r"\b(?:pa(?:y|id)|repa(?:y|id)|distribut|appl(?:y|ie|ication)|deposit|allocat|disburs|remit|transfer|withdraw"
    r"|redeem|redemption|reimburs|credit(?:ed|ing)?\b|use[ds]?\b|fund\b|releas)"
    r"|支付|分配|[偿兑划给]付|偿还|清偿|划[转入拨]|运用|用于|[记计转存]入|缴[纳付]|补足|提取",
    re.I,
)
VERB = r"(?:pay|repay|deposit|remit|transfer|distribute|credit|allocate|apply|redeem|reimburse|fund|retain|release)"
# A step names its payee first, or says what it pays.
STEP = re.compile(
    r"(?:(?:\w+(?:ly)?,|pro rata,?|pari passu,?|concurrently,?|sequentially,?|first|next|then|finally|"
    r"(?:if|unless|so long as|to the extent) [^,;]{1,150},) ){0,3}"
    r"(?:(?:to|into) (?:the|any|each|a|an|pay|repay|make|deposit|fund|reimburse|redeem|credit|such|be|[A-Z])"
    rf"|(?:for|in|in or towards?|towards?) (?:the )?(?:payment|deposit|distribution|satisfaction|redemption)|{VERB} )"
    r"|(?!no |none ).{0,200}?\b(?:will|shall) be (?:paid|distributed|deposited|applied|allocated)"
    r"|.{0,40}?(?:支付|[偿兑划]付|偿还|清偿|划[转入]|[记计转存]入|[缴交][纳付]|补足|提取|分配给|留存)(?!事件|情况|顺序|机制|能力|风险|日|代理)",
    re.I,
)
MONEY = re.compile(
    r"\b(?:fees?|interest|principal|expenses?|tax(?:es)?|amounts?|funds|remain\w+|costs?|reserve|indemnit\w+|notes|certificates)\b"
    r"|税|费|报酬|利息|本金|收益|剩余|余[额下]|款项|资金|支出|储备|差额",
    re.I,
)
REMAINDER = re.compile(
    r"\b(?:remain\w+|residual|excess|surplus|balance|deferred)\b|剩余|余[额下]|其余|超额|次级.{0,10}收益", re.I
)
# What a lead ends with, if the items are the terms of a formula, or conditions, or rank equally.
NOT_RANKED = re.compile(
    r"(?:\b(?:sum|lesser|least|greater|greatest|excess|product|earlier|later|aggregate|difference),?"
    r"(?: if any,)? (?:of|between)"
    r"|\b(?:equal to|equals?|means|if|unless|until|that|whether|by which|including|includes?|either|between"
    r"|pro rata|pari passu)"
    r"|之和|等于|较[小大低高]者|孰[低高]|系指|包括|同顺序(?:按比例)?(?:支付)?)(?: the following(?: amounts)?)?[,:：]?$",
    re.I,
)
INTRODUCES = re.compile(
    r"as follows|following (?:\w+ )?(?:amounts|payments|distributions|deposits|manner)|如下|以下|下[列述]",
    re.I,
)
# A section that a lead cites may be called anything.
CITED = re.compile(
    r"(?:(?<=under )|(?<=of )|(?<=see )|(?<=in ))[“\"][^“”\"]{0,200}[”\"]|[“\"][^“”\"]{0,100}—[^“”\"]{0,200}[”\"]"
)
# An item that has a subject and a verb of its own tells what happens, or why.
STATEMENT = re.compile(
    r"(?:\w+, )?(?:the |an? )?(?:[\w-]+ ){1,7}(?:is|are|may|will (?:sell|transfer|pledge|assign|issue|deliver)) ", re.I
)
TIMETABLE = re.compile(r"\b[TR] ?[-+－＋]? ?\d* ?日|(?<=[^\x00-\x7f])[TR] ?[-+－＋]? ?\d* ?日")
IN_CONTENTS = re.compile(r"[^\d\s.,;(（]\.* \d{1,3}$")
LOSSES = re.compile(
    r"\b(?:loss(?:es)?|write-?downs?|charge-?offs?)\b[^.;]{0,60} (?:allocated|borne)\b|损失[^，。]{0,20}(?:承担|分摊)",
    re.I,
)
