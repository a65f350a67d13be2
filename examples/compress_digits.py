"""Reward-weighted compression: RDDR spends its four outputs on the digits that are rewarded."""

from sklearn.datasets import load_digits
from sklearn.decomposition import PCA

from caudate.sklearn import RDDR

images, digits = load_digits(return_X_y=True)
rewarded = digits >= 8

methods = {
    "PCA": PCA(4).fit(images),
    "RDDR, all rewarded": RDDR(outputs=4, random_state=0).fit(images),
    "RDDR, 8 and 9 rewarded": RDDR(outputs=4, random_state=0).fit(images, reinforcement=rewarded),
}
for name, method in methods.items():
    errors = ((images - method.inverse_transform(method.transform(images))) ** 2).mean(axis=1)
    print(
        f"{name:24}error on 8 and 9: {errors[rewarded].mean():4.1f}, on the rest: "
        f"{errors[~rewarded].mean():4.1f}"
    )
