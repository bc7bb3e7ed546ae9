"""The language's fixed terms, in English and Chinese."""

from waterfall_dsl.phrasing.language import Bilingual


def _pairs(table: str) -> dict[str, Bilingual]:
    """Each line is a key, its English if that is not just the key, and its Chinese."""
    pairs = {}
    for line in table.strip().split("\n"):
        *key_and_english, chinese = (cell.strip() for cell in line.split("|"))
        key, english = key_and_english[0], key_and_english[-1]
        pairs[key] = (english.replace("_", " "), chinese)
    return pairs


KINDS = _pairs("""
    note | 证券
    account | 账户
    fee | 费用
    party | 参与方
    hurdle | 门槛收益
    facility | 外部支持
    swap | 互换
    ledger | 分类账
    cap | 限额
    test | 覆盖率测试
    event | 事件
    call | 回购选择权
    input | 参数
    index | 基准利率
    let | formula | 公式
    pool | 资产池
    valuation | 资产估值
    present value | 现值
    yearly interest | 年利息
    waterfall | 分配顺序
    trial | 试算
    declared | declared event | 宣告事项
    scenario | 情景
    position | 期中状态
""")

FIGURES = _pairs("""
    balance | 余额
    original_balance | 初始余额
    opening_balance | 期初余额
    scheduled_balance | 目标余额
    matured_balance | balance that has reached its final date | 已到最终到期日的余额
    final_maturity | final scheduled date | 最终到期日
    carry | interest carried forward | 结转利息
    value | 现值
    opening_value | 期初现值
    original_value | 初始现值
    factor | 余额比例
    written_down | amount written down | 已核减金额
    accreted | interest accreted | 当期转增本金
    rate | 利率
    interest_due | 应付利息
    interest_accrued | 当期计提利息
    current_interest | 当期利息
    arrears | unpaid interest | 应付未付利息
    arrears_interest | interest on arrears | 罚息
    deferred | deferred interest | 递延利息
    next_interest | next date's interest | 下一支付日利息
    paid | amount paid | 当日已付金额
    interest_paid | 当日已付利息
    principal_paid | 当日已付本金
    residual_paid | 当日已付剩余收益
    due | amount due | 应付金额
    next_due | next date's amount | 下一支付日应付金额
    received | amount received | 当日收到金额
    available | amount available | 可用额度
    drawn | amount drawn | 当日提款金额
    target | 目标金额
    shortfall | 不足金额
    excess | 超额金额
    used | amount used | 已用金额
    remaining | amount remaining | 剩余金额
    ratio | 比率
    cure | cure amount | 补救金额
    cure_from_collateral | cure amount from collateral | 以抵押资金补救的金额
    interest | 利息
    scheduled_principal | 计划本金
    prepayments | 提前还款
    principal | 本金
    residual | 剩余收益
    recoveries | 违约回收款
    collections | 回收款
    defaults | 违约金额
    losses | 损失金额
    net_losses | 净损失
    default_rate | 违约率
    costs | 处置费用
    purchases | 购买金额
    serious_delinquency | 严重拖欠金额
    serious_delinquency_rate | 严重拖欠率
    date | latest collection date | 最近的计算日
    cutoff | cut-off date | 初始起算日
    closing | closing date | 信托生效日
    legal_maturity | legal maturity date | 法定到期日
    payment_date | day on which cash moves | 实际支付日
    previous_date | previous payment date | 上一支付日
    next_date | next payment date | 下一支付日
    period | number of the payment date | 支付期次
    year | year from closing | 存续年度
    month | calendar month | 月份
    day | day of the month | 当月日期
    days | number of days in the period | 当期天数
    next_days | number of days in the next period | 下期天数
""")

WORDS = _pairs("""
    days | 日
    business days | 个工作日
    months | 个月
    per date | on each date | 每个支付日
    per year | in each year from closing | 每个存续年度
    per calendar year | in each calendar year | 每个自然年度
    in total | 累计
    once | 一次性
    adjusted | counted between the days on which cash moves | 按实际支付日计息
    unadjusted | counted between scheduled dates | 按未调整的日期计息
    on payment dates | on each payment date | 于每个支付日
    on collection dates | on each collection date | 于每个计算日
    at closing | 于信托生效日
    at call | on a call | 于回购时
    at termination | 于信托终止时
    before distribution | before the distribution | 于分配前
    after distribution | after the distribution | 于分配后
    each period | at the start of each period | 于每个计息期初
    at period end | at the end of each period | 于每个计息期末
    on change | whenever the index changes | 随基准利率变动
    carried | carried forward | 顺延支付
    non-cumulative | not carried forward | 不累计
    deferrable | deferred | 可递延
    capitalising | added to the balance | 转增本金
    compounded | 复利
    simple | 单利
    IRR | as an internal rate of return | 内部收益率
    no roll | not rolled | 遇非工作日不调整
    following | rolled to the next business day | 遇非工作日顺延
    modified following | rolled to the next business day in the month | 遇非工作日顺延但不跨月
    preceding | rolled to the business day before | 遇非工作日提前
    modified preceding | rolled to the business day before in the month | 遇非工作日提前但不跨月
    down | 向下取整
    up | 向上取整
    half-up | 四舍五入
    half-even | 四舍六入五成双
    in order | sequential | 按顺序支付
    pro rata | 同顺序按比例支付
    split | a fixed split | 按固定比例支付
    by year | 按年度
    by month | 按月度
    by period | 按期次
    by date | 按日期
    < | is below | 低于
    <= | is at most | 不超过
    > | exceeds | 超过
    >= | is at least | 不低于
    = | is | 等于
    != | is not | 不等于
""")

DATE_COMPARATORS = _pairs("""
    < | is before | 早于
    <= | is on or before | 不晚于
    > | is after | 晚于
    >= | is on or after | 不早于
""")
