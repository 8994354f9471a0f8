// SPDX-License-Identifier: GPL-2.0
/* Lets a test skip cfg80211's two waits of 60 s, and give it a database of its own making.
 * With the parameters left alone, it behaves as the stock module does.
 */
static uint cac_ms = IEEE80211_DFS_MIN_CAC_TIME_MS;
module_param(cac_ms, uint, 0644);
#undef IEEE80211_DFS_MIN_CAC_TIME_MS
#define IEEE80211_DFS_MIN_CAC_TIME_MS cac_ms

static bool accept_unsigned;
module_param(accept_unsigned, bool, 0644);

/* Any write ends the grace period that follows a hint, if one is running. */
static int end_grace(const char *value, const struct kernel_param *parameter)
{
	flush_delayed_work(&reg_check_chans);
	return 0;
}
module_param_call(end_grace, end_grace, NULL, NULL, 0200);
