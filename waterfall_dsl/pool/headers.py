"""What the headers of a table of collections mean."""

from waterfall_dsl.model.figures import POOL_FLOWS

# The file's name for each of the pool's columns.
FILE_COLUMNS = {column: column for column in (*POOL_FLOWS, "balance", "serious_delinquency")} | {
    "prepayments": "prepayment",
    "recoveries": "recovery",
    "defaults": "default",
    "losses": "loss",
}

# The other headers that each column may have, with spaces between them.
_SYNONYMS = {
    "date": "日期 计算日 信托核算日 核算日 期末日期 收款期间 回收期间 收款期间截止日 "
    "月份 collection_date period_end month",
    "interest": "利息 应收利息 本期应收利息 本期利息 利息回收款 收入回收款 回收利息 实收利息",
    "principal": "本金 本期本金 本金回收款 回收本金 实收本金",
    "scheduled_principal": "应收本金 本期应收本金 计划本金 计划内还款 正常还本 正常还款本金 scheduledprincipal",
    "prepayment": "提前还款 提前还款本金 提前还本 早偿本金",
    "recovery": "违约回收 违约回收款 处置收入 处置回收款 处置回收金额",
    "default": "违约金额 违约本金 本期违约本金 新增违约本金",
    "loss": "损失 损失金额",
    "costs": "处置费用",
    "serious_delinquency": "严重拖欠金额",
    "serious_delinquency_rate": "严重拖欠率",
    "balance": "期末余额 期末本金余额 期末本金总余额 期末未偿本金余额 closing_balance ending_balance",
    "opening_balance": "期初余额 期初本金余额 期初本金总余额 期初未偿本金余额 beginning_balance",
    "pool": "资产池",
    # The next two are not read, and a total is only checked against its parts.
    "row_number": "期次 期数 序号 period no. #",
    "remark": "备注 remarks comment",
    "total": "合计 本息合计 回收款合计",
}
COLLECTION_HEADERS = {header: name for name, headers in _SYNONYMS.items() for header in headers.split()} | FILE_COLUMNS
