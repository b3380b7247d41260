description: A spring-loaded lamp arm that swings to its rest; try `mbsim equilibrium spring_linkage`
model: ../models/spring_linkage.yaml
initial:
  lift: {q: -15 deg}
outputs: [spring.tension]
duration: 5
sample: 0.01
