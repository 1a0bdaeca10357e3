"""The baseline: the model as Mesa's tutorial would have you write it."""

import mesa


class TextbookAgent(mesa.Agent):
    def __init__(self, model, conviction):
        super().__init__(model)
        self.conviction = conviction

    @property
    def opinion(self):
        if self.conviction > self.model.threshold:
            return 1
        if self.conviction < -self.model.threshold:
            return -1
        return 0

    def step(self):
        model = self.model
        partner = self
        while partner is self:
            # A list, since indexing an AgentSet costs O(N) and would flatter our ratios.
            partner = self.random.choice(model.population)
        mine, theirs = self.opinion, partner.opinion
        gap = partner.conviction - self.conviction
        if mine * theirs == -1:
            my_step = their_step = -model.delta
        else:
            step = model.delta if abs(gap) >= model.delta else abs(gap) / 2
            my_step = step * model.asymmetry if theirs and not mine else step
            their_step = step * model.asymmetry if mine and not theirs else step
        toward, bound = (1 if gap > 0 else -1), model.max_conviction
        self.conviction = max(-bound, min(bound, self.conviction + toward * my_step))
        partner.conviction = max(-bound, min(bound, partner.conviction - toward * their_step))


def share_with(opinion):
    return lambda model: sum(agent.opinion == opinion for agent in model.agents) / len(model.agents)


class TextbookModel(mesa.Model):
    def __init__(self, n_agents=1000, p_undecided=0.8, delta=0.55, rng=None):
        super().__init__(rng=rng)
        self.delta, self.asymmetry, self.threshold, self.max_conviction = delta, 2.0, 1.0, 3.0
        undecided, uniform = round(p_undecided * n_agents), self.random.uniform
        self.population = [
            TextbookAgent(self, uniform(-1, 1) if i < undecided else (-1) ** i * uniform(1, 3))
            for i in range(n_agents)
        ]
        self.datacollector = mesa.DataCollector(
            {"positive": share_with(1), "negative": share_with(-1), "undecided": share_with(0)}
        )
        self.datacollector.collect(self)

    def step(self):
        self.agents.shuffle_do("step")
        self.datacollector.collect(self)
        self.running = 0 < self.datacollector.model_vars["undecided"][-1] < 1
