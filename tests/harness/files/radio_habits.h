// SPDX-License-Identifier: GPL-2.0
/* Gives a hwsim radio the regulatory habits of a real driver.
 * The parameters apply to the radios that are created while they are set.
 */
#include "ath/ath.h"
#include "ath/regd.h"

static bool cell_base;
module_param(cell_base, bool, 0644);
static bool self_managed;
module_param(self_managed, bool, 0644);
static bool obeys_hints;
module_param(obeys_hints, bool, 0644);
/* The word in an Atheros card's EEPROM, or -1 for another kind of radio. */
static int eeprom = -1;
module_param(eeprom, int, 0644);

static struct ieee80211_regdomain fixed_domain = {
	.alpha2 = "CA",
	.n_reg_rules = 2,
	.reg_rules = { REG_RULE(2402, 2472, 40, 0, 17, 0), REG_RULE(5170, 5250, 80, 0, 14, 0) },
};
static struct ieee80211_regdomain firmware_world = {
	.alpha2 = "00",
	.n_reg_rules = 1,
	.reg_rules = { REG_RULE(2402, 2472, 40, 6, 20, 0) },
};
static struct ieee80211_regdomain firmware_country = {
	.dfs_region = NL80211_DFS_ETSI,
	.n_reg_rules = 2,
	.reg_rules = { REG_RULE(2402, 2482, 40, 6, 20, 0), REG_RULE(5170, 5250, 80, 6, 22, 0) },
};

static void obey(struct wiphy *wiphy, struct regulatory_request *request)
{
	memcpy(firmware_country.alpha2, request->alpha2, 2);
	regulatory_set_wiphy_regd(wiphy,
				  request->alpha2[0] == '0' ? &firmware_world : &firmware_country);
}

/* By the wiphy's index, so a radio must be gone before the 64th after it is created. */
static struct ath_common ath_cards[64];

static struct ath_regulatory *ath_card(struct wiphy *wiphy)
{
	uint index = 0;

	sscanf(wiphy_name(wiphy), "phy%u", &index);
	return &ath_cards[index % ARRAY_SIZE(ath_cards)].regulatory;
}

static void ath_notifier(struct wiphy *wiphy, struct regulatory_request *request)
{
	ath_reg_notifier_apply(wiphy, request, ath_card(wiphy));
}

static int register_with_habits(struct ieee80211_hw *hw)
{
	struct wiphy *wiphy = hw->wiphy;
	struct ath_regulatory *card = ath_card(wiphy);
	int error;

	if (cell_base)
		wiphy->features |= NL80211_FEATURE_CELL_BASE_REG_HINTS;
	if (self_managed || obeys_hints) {
		wiphy->regulatory_flags |= REGULATORY_WIPHY_SELF_MANAGED;
		wiphy->reg_notifier = obeys_hints ? obey : NULL;
		regulatory_set_wiphy_regd(wiphy, obeys_hints ? &firmware_world : &fixed_domain);
	}
	if (eeprom >= 0) {
		memset(card, 0, sizeof(*card));
		card->current_rd = eeprom;
		error = ath_regd_init(card, wiphy, ath_notifier);
		if (error)
			return error;
	}
	error = ieee80211_register_hw(hw);
	if (!error && eeprom >= 0 && !ath_is_world_regd(card))
		regulatory_hint(wiphy, card->alpha2);
	return error;
}
