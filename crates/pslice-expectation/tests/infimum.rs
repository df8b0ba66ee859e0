//! The least value over a variable, where its domain is too large to try value by value.

use pslice_expectation::{Domain, Expectation, Limits, Result, State, Store, Var};
use pslice_number::Number;

struct Setting {
    store: Store,
    x: Var,
    y: Var,
    huge: Var,
}

impl Setting {
    fn new(domain: Domain) -> Setting {
        let mut store = Store::new(Limits::default());
        let y = store.declare("y", Domain::integers(None, None), 0);
        let (x, huge) = (
            store.declare("x", domain, 1),
            store.declare("huge", Domain::reals(Some(Number::ZERO), None), 2),
        );
        Setting { store, x, y, huge }
    }

    /// `a * x + b * y + c`.
    fn linear(&mut self, [a, b, c]: [i64; 3]) -> Result<Expectation> {
        let mut terms = vec![self.store.constant(c.into())];
        for (factor, var) in [(a, self.x), (b, self.y)] {
            let (factor, value) = (self.store.constant(factor.into()), self.store.variable(var)?);
            terms.push(self.store.mul(factor, value)?);
        }
        self.store.sum(terms)
    }

    fn positive(&mut self, form: [i64; 3]) -> Result<Expectation> {
        let form = self.linear(form)?;
        self.store.positive(form)
    }

    fn at(&self, expectation: Expectation, x: Number, y: i64) -> Number {
        let state =
            State::from_iter([(self.x, x), (self.y, y.into()), (self.huge, 1_000_000.into())]);
        self.store.evaluate(expectation, &state).unwrap()
    }

    /// Compares the infimum with the least value on a grid of `steps` points for each unit.
    fn compare(&mut self, [guard, test, then, otherwise]: [[i64; 3]; 4], steps: i64) -> Result<()> {
        let (allowed, test, then, otherwise) = (
            self.positive(guard)?,
            self.positive(test)?,
            self.linear(then)?,
            self.linear(otherwise)?,
        );
        let value = self.store.ite(test, then, otherwise)?;
        let infimum = self.store.infimum(value, allowed, &[self.x], self.huge)?;
        assert!(infimum.is_exact);
        for y in -2..=2 {
            let grid = |reach: i64| {
                (-reach * steps..=reach * steps).map(|point| Number::fraction(point, steps))
            };
            let candidates = |reach| {
                grid(reach).filter(|x| {
                    self.store.domain(self.x).contains(x) && self.at(allowed, x.clone(), y).is_one()
                })
            };
            let [near, far] =
                [30, 60].map(|reach| candidates(reach).map(|x| self.at(value, x, y)).min());
            let found = self.at(infimum.value, Number::ZERO, y);
            let slack = if self.store.domain(self.x).is_integer() {
                Number::ZERO
            } else {
                Number::fraction(2, steps)
            };
            match near {
                None => assert_eq!(found, Number::ZERO),
                Some(_) if near != far => assert_eq!(found, (-1_000_000).into()),
                Some(least) => assert!(
                    found <= least && &least - &found <= slack,
                    "{found} against {least} at y = {y}"
                ),
            }
        }
        Ok(())
    }
}

#[test]
fn it_is_the_least_value_over_integers_naturals_and_reals() -> Result<()> {
    let domains = [
        (Domain::integers(None, None), 1),
        (Domain::integers(Some(Number::ZERO), None), 1),
        (Domain::reals(None, None), 12),
    ];
    for (domain, steps) in domains {
        let mut setting = Setting::new(domain);
        for case in 0..150 {
            // Coefficients from -2 to 2, spread by a multiplicative hash.
            let digit = |place: u32| {
                ((case as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) / 5u64.pow(place + 8) % 5)
                    as i64
                    - 2
            };
            setting.compare(
                [0, 3, 6, 9].map(|form| [digit(form), digit(form + 1), digit(form + 2)]),
                steps,
            )?;
        }
    }
    Ok(())
}

#[test]
fn what_is_not_linear_gets_a_lower_bound_that_says_so() -> Result<()> {
    let mut setting = Setting::new(Domain::integers(None, None));
    let (x, two) = (setting.linear([1, 0, 0])?, setting.linear([0, 0, 2])?);
    let square = setting.store.mul(x, x)?;
    let is_two = setting.store.equal(square, two)?;
    let value = setting.store.not(is_two)?;
    let infimum = setting.store.infimum(value, Expectation::ONE, &[setting.x], setting.huge)?;
    assert_eq!((infimum.value, infimum.is_exact), (Expectation::ZERO, false));
    Ok(())
}
