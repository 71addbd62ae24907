// Steps a world of Gazebo Harmonic in lock-step with whoever writes to standard input.
//
//   stepper WORLD MODEL STEPS [PART...]
//
// The parts, in the order of the inputs and of the states:
//   double TOPIC   an input, sent to a system as a Double
//   twist TOPIC    six inputs, sent as a Twist
//   body           states: the model's x y z roll pitch yaw, and its six velocities in its own frame
//   joint JOINT    states: all such positions, and then all such velocities
//   needs JOINT    nothing, but the joint must exist
//   lidar          the scans of the model's first lidar
//
// Each line is "step INPUT..." or "place STATE...". It is answered by one line, in three parts with
// semicolons between: the states; whether the model touched anything, and anything but a floor;
// and any new scan, as the lidar's pose on the model, its angles, its limits and its ranges.

#include <unistd.h>

#include <chrono>
#include <cmath>
#include <condition_variable>
#include <cstdio>
#include <iostream>
#include <mutex>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <gz/common/Console.hh>
#include <gz/msgs/Utility.hh>
#include <gz/msgs/double.pb.h>
#include <gz/msgs/laserscan.pb.h>
#include <gz/msgs/twist.pb.h>
#include <gz/sim/Joint.hh>
#include <gz/sim/Link.hh>
#include <gz/sim/Model.hh>
#include <gz/sim/Server.hh>
#include <gz/sim/System.hh>
#include <gz/sim/Util.hh>
#include <gz/sim/World.hh>
#include <gz/sim/components/AngularVelocityCmd.hh>
#include <gz/sim/components/Collision.hh>
#include <gz/sim/components/ContactSensorData.hh>
#include <gz/sim/components/GpuLidar.hh>
#include <gz/sim/components/LinearVelocityCmd.hh>
#include <gz/sim/components/Sensor.hh>
#include <gz/transport/Node.hh>

using namespace gz;
using namespace std::chrono_literals;
namespace components = sim::components;
using Seconds = std::chrono::duration<double>;
using Time = std::chrono::nanoseconds;

constexpr auto kPatience = 120s;  // For one scan. The first has to compile the renderer's shaders.
constexpr double kFloor = 0.7;    // The least vertical part of a floor's normal.

double read() {
  double value;
  if (!(std::cin >> value)) throw std::runtime_error("expected a number");
  return value;
}

math::Vector3d read3() { return {read(), read(), read()}; }

sim::Entity found(sim::Entity entity, const std::string &name) {
  if (entity == sim::kNullEntity) throw std::runtime_error("the world has no " + name);
  return entity;
}

// Runs after the physics in each step, and gives the rest of this file its hold on the world.
struct Probe : sim::System, sim::ISystemUpdate {
  sim::EntityComponentManager *ecm = nullptr;
  std::vector<sim::Entity> collisions;
  Time time{};
  bool touched = false, bumped = false;

  void Update(const sim::UpdateInfo &info, sim::EntityComponentManager &manager) override {
    ecm = &manager;
    time = info.simTime;
    if (info.paused) return;
    for (const auto collision : collisions)
      for (const auto &contact : ecm->Component<components::ContactSensorData>(collision)->Data().contact())
        for (const auto &normal : contact.normal()) {
          touched = true;
          bumped |= std::abs(normal.z()) < kFloor;
        }
  }
};

struct Input {
  transport::Node::Publisher publisher;
  bool twist;

  // Unlike Publish, PublishRaw has called the systems of this process by the time that it returns.
  void send() {
    const auto publish = [&](const auto &message) {
      publisher.PublishRaw(message.SerializeAsString(), std::string(message.GetTypeName()));
    };
    if (twist) {
      msgs::Twist message;
      msgs::Set(message.mutable_linear(), read3());
      msgs::Set(message.mutable_angular(), read3());
      publish(message);
    } else {
      msgs::Double message;
      message.set_data(read());
      publish(message);
    }
  }
};

// Scans are rendered on another thread, so one that is due has to be waited for.
struct Lidar {
  math::Pose3d mounting;
  Time period{}, stamp{}, given{};
  msgs::LaserScan scan;
  std::mutex mutex;
  std::condition_variable arrival;

  void receive(const msgs::LaserScan &message) {
    const std::lock_guard lock(mutex);
    scan = message;
    stamp = 1s * message.header().stamp().sec() + 1ns * message.header().stamp().nsec();
    arrival.notify_one();
  }

  std::vector<double> news(Time now) {
    std::unique_lock lock(mutex);
    // Gazebo counts in whole milliseconds, so a lidar of 15 Hz is due every 66 ms. It renders up to
    // the lost fraction later.
    const Time whole = std::chrono::floor<std::chrono::milliseconds>(period);
    const Time due = (now - period % whole) / whole * whole;
    if (!arrival.wait_for(lock, kPatience, [&] { return stamp >= due; }))
      throw std::runtime_error("the lidar gives no scans");
    if (std::exchange(given, stamp) == stamp) return {};
    const double age = Seconds(now - stamp).count();
    std::vector<double> values = {mounting.X(),     mounting.Y(),     mounting.Z(),
                                  mounting.Roll(),  mounting.Pitch(), mounting.Yaw(),
                                  age,              scan.angle_min(), scan.angle_max(),
                                  scan.range_min(), scan.range_max()};
    const auto row = scan.ranges().begin() + scan.vertical_count() / 2 * scan.count();
    values.insert(values.end(), row, row + scan.count());
    return values;
  }
};

struct Robot {
  sim::Server &server;
  Probe &probe;
  sim::EntityComponentManager &ecm;
  sim::Model model;
  sim::Link base;
  std::vector<Input> inputs;
  std::vector<sim::Joint> joints;
  std::unique_ptr<Lidar> lidar;
  transport::Node node;
  bool body = false;

  Robot(sim::Server &server, Probe &probe, const std::string &name, char **word)
      : server(server), probe(probe), ecm(*probe.ecm),
        model(found(sim::World(sim::worldEntity(ecm)).ModelByName(ecm, name), name)),
        base(model.CanonicalLink(ecm)) {
    base.EnableVelocityChecks(ecm);
    for (const auto entity : ecm.Descendants(model.Entity()))
      if (ecm.Component<components::Collision>(entity)) {
        ecm.CreateComponent(entity, components::ContactSensorData());
        probe.collisions.push_back(entity);
      }
    while (*word) {
      const std::string part = *word++;
      if (part == "body") body = true;
      else if (part == "lidar") start_lidar();
      else add(part, *word++);
    }
    server.RunOnce(true);
  }

  void add(const std::string &part, const std::string &name) {
    if (part == "joint" || part == "needs") {
      sim::Joint joint(found(model.JointByName(ecm, name), name));
      if (part == "needs") return;
      joint.EnablePositionCheck(ecm);
      joint.EnableVelocityCheck(ecm);
      joints.push_back(joint);
      return;
    }
    const auto topic = transport::TopicUtils::AsValidTopic(name);
    const bool twist = part == "twist";
    inputs.push_back({node.Advertise(topic, twist ? "gz.msgs.Twist" : "gz.msgs.Double"), twist});
    if (!inputs.back().publisher.HasConnections())
      throw std::runtime_error("no system listens on " + topic);
  }

  void start_lidar() {
    sim::Entity first = sim::kNullEntity;
    for (const auto entity : ecm.Descendants(model.Entity()))
      if (ecm.Component<components::GpuLidar>(entity) && (!first || entity < first)) first = entity;
    const double rate = ecm.Component<components::GpuLidar>(found(first, "lidar"))->Data().UpdateRate();
    if (rate <= 0 || rate > 1000) throw std::runtime_error("the lidar needs an <update_rate> of up to 1000");
    lidar = std::make_unique<Lidar>();
    lidar->period = std::chrono::duration_cast<Time>(Seconds(1 / rate));
    lidar->mounting = sim::worldPose(model.Entity(), ecm).Inverse() * sim::worldPose(first, ecm);
    const auto deadline = std::chrono::steady_clock::now() + kPatience;
    while (server.RunOnce(true), !ecm.Component<components::SensorTopic>(first)) {
      if (std::chrono::steady_clock::now() > deadline)
        throw std::runtime_error("the lidar's renderer did not start");
      std::this_thread::sleep_for(50ms);
    }
    node.Subscribe(ecm.Component<components::SensorTopic>(first)->Data(), &Lidar::receive, lidar.get());
  }

  void place() {
    if (body) {
      const auto position = read3(), angles = read3(), linear = read3(), angular = read3();
      const math::Pose3d pose(position, math::Quaterniond(angles));
      const auto old = sim::worldPose(model.Entity(), ecm);
      const auto arm = (old.Inverse() * *base.WorldPose(ecm)).Pos();
      // The physics takes the velocities of the base link, in the frame that the model is leaving.
      const auto turn = old.Rot().Inverse() * pose.Rot();
      model.SetWorldPoseCmd(ecm, pose);
      ecm.CreateComponent(model.Entity(), components::LinearVelocityCmd(turn * (linear + angular.Cross(arm))));
      ecm.CreateComponent(model.Entity(), components::AngularVelocityCmd(turn * angular));
    }
    for (auto &joint : joints) joint.ResetPosition(ecm, {read()});
    for (auto &joint : joints) joint.ResetVelocity(ecm, {read()});
    server.RunOnce(!body);  // Links show where they are only after a step of the physics.
    // Left there, they would hold the model still.
    ecm.RemoveComponent<components::LinearVelocityCmd>(model.Entity());
    ecm.RemoveComponent<components::AngularVelocityCmd>(model.Entity());
  }

  void step(int steps) {
    for (auto &input : inputs) input.send();
    if (!server.Run(true, steps, false)) throw std::runtime_error("the server does not run");
  }

  std::vector<double> state() const {
    std::vector<double> values;
    if (body) {
      const auto pose = sim::worldPose(model.Entity(), ecm);
      const auto origin = (base.WorldPose(ecm)->Inverse() * pose).Pos();
      const auto linear = pose.Rot().RotateVectorReverse(*base.WorldLinearVelocity(ecm, origin));
      const auto angular = pose.Rot().RotateVectorReverse(*base.WorldAngularVelocity(ecm));
      for (const auto &each : {pose.Pos(), pose.Rot().Euler(), linear, angular})
        values.insert(values.end(), {each.X(), each.Y(), each.Z()});
    }
    for (const auto &joint : joints) values.push_back(joint.Position(ecm)->at(0));
    for (const auto &joint : joints) values.push_back(joint.Velocity(ecm)->at(0));
    return values;
  }
};

void write(FILE *answers, const std::vector<double> &values, char end) {
  for (const double value : values) std::fprintf(answers, "%.17g ", value);
  std::fputc(end, answers);
}

[[noreturn]] void serve(char **arguments, FILE *answers) {
  common::Console::SetVerbosity(1);
  sim::ServerConfig config;
  config.SetSdfFile(arguments[1]);
  config.SetHeadlessRendering(true);
  // They are never destroyed: Gazebo's own shutdown can crash, and there is nothing to save.
  auto &server = *new sim::Server(config);
  const auto probe = std::make_shared<Probe>();
  server.SetUpdatePeriod(0s);
  if (server.AddSystem(probe).value_or(false)) server.RunOnce(true);
  if (!probe->ecm) throw std::runtime_error("the world did not load");
  auto &robot = *new Robot(server, *probe, arguments[2], arguments + 4);
  for (std::string request = "look"; std::cin; std::cin >> request) {
    probe->touched = probe->bumped = false;
    if (request == "place") robot.place();
    if (request == "step") robot.step(std::stoi(arguments[3]));
    write(answers, robot.state(), ';');
    write(answers, {double(probe->touched), double(probe->bumped)}, ';');
    write(answers, robot.lidar ? robot.lidar->news(probe->time) : std::vector<double>(), '\n');
    std::fflush(answers);
  }
  _exit(0);
}

int main(int count, char **arguments) {
  if (count < 4) return std::cerr << "usage: stepper WORLD MODEL STEPS [PART...]\n", 2;
  FILE *answers = fdopen(dup(STDOUT_FILENO), "w");
  dup2(STDERR_FILENO, STDOUT_FILENO);  // Gazebo prints there too.
  try {
    serve(arguments, answers);
  } catch (const std::exception &error) {
    std::cerr << error.what() << std::endl;
    _exit(1);
  }
}
